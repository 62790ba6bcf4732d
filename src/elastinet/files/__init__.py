"""Tables, TSPLIB instances and maps on disk."""
