"""Densities on a fitted map, and how they are estimated."""
