"""Portfolio choice on scenarios: an exact solver for convex problems, and a search for the others."""
