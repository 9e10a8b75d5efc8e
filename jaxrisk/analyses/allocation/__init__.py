"""Portfolio choice: from a mandate to weights, frontiers, screens and hedges."""
