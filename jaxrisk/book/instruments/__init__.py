"""The position types, one family in each module."""
