"""Checks that no column of the positions is dropped or misread."""
