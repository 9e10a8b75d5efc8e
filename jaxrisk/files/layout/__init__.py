"""The third stage of reading: from a grid to dated series or to records."""
