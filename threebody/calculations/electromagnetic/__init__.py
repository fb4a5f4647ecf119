"""How bound states answer to light: transitions, sum rules and the continuum strength."""
