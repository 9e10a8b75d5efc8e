"""jaxrisk check: what was read from a run's files, what would stop the run, and what looks wrong in the data."""
