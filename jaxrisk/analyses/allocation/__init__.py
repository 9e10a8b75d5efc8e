"""Portfolio choice: from a mandate to weights, frontiers and screens."""
