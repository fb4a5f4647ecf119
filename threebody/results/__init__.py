"""Solutions, their observables, and their files."""
