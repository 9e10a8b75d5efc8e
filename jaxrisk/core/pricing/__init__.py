"""Curves and the instrument families that are priced on them."""
