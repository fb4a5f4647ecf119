"""Particles, kinematics, quantum numbers and forces, free of any method."""
