"""Positions and their conventions, resolved once into arrays."""
