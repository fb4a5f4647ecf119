"""The terms of the Hamiltonian, applied to vectors and never stored."""
