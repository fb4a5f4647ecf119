"""The expansion in hyperspherical harmonics."""
