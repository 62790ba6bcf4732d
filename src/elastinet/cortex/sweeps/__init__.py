"""Sweeps: running an experiment over a grid of settings, and summarising the results."""

from elastinet.cortex.sweeps.results import SweepRun
from elastinet.cortex.sweeps.running import sweep

__all__ = ["SweepRun", "sweep"]
