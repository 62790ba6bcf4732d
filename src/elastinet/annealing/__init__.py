"""The loop, its schedules and critical scales, and the run that it returns."""
