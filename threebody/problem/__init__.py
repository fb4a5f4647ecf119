"""Problems: reading them, checking them, and turning them into a model to solve."""
