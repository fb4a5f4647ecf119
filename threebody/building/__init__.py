"""From the keys of a problem to its model."""
