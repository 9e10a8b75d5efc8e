"""Scenarios, and the generators that make them."""
