"""Cities and tours on disk: TSPLIB's formats, and tables."""
