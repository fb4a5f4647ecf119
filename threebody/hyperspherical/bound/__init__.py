"""Bound states: from a model to converged eigenvectors."""
