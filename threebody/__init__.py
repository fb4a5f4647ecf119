"""The quantum three-body problem in hyperspherical harmonics."""

__version__ = "1.0.0"
