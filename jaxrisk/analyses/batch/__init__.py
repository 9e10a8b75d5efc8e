"""Many risk runs from one plan, which resume where they stopped."""
