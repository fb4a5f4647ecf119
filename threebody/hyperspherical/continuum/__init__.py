"""Outgoing waves: resonances, and the strength of multipoles in the continuum."""
