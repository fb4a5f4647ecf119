"""The two-body problem: levels, scattering, thresholds and forbidden states."""
