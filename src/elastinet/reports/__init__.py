"""Plots that take and return Matplotlib axes, and the HTML reports."""
