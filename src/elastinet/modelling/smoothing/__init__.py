"""The default method: annealing a map by its smoothing length."""
