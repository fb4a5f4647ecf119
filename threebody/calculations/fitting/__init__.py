"""Tuning one number of a problem to an energy or a scattering length."""
