"""Stating an experiment: a cortex, its stimuli and its rearing."""
