"""Elements between the oscillator orbits of single nucleons, for many-body codes."""
