"""From a model to converged eigenvectors."""
