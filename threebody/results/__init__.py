"""What calculations return, and the observables of a state."""
