"""What every layer stands on: errors, checks, limits, safe files, threads and compilation."""
