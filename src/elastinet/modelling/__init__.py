"""Data modelling: the net as a density and as a map to few dimensions."""
