"""Sums of terms: the Hamiltonian, and the potential at given hyperradii."""
