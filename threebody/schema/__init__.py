"""Every key of a problem, and the values that it may have."""
