"""A differentiable market-risk engine."""
