"""Calibrating the economy model, and what follows from it."""
