"""Harmonics, the bases built from them, and how each pair sees those."""
