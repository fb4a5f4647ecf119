"""The terms of H in harmonics: one file for each kind of force, listed in `kinds`."""
