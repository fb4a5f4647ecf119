"""What users call: each takes a problem, and returns a result that shows itself."""
