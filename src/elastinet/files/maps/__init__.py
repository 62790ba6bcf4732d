"""Cortical maps on disk: reading recordings and masks, and exporting runs."""
