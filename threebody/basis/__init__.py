"""Jacobi kinematics, harmonics, and the bases built from them."""
