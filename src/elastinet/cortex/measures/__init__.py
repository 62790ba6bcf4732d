"""Measuring a map, simulated or recorded."""
