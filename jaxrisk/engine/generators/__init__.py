"""The scenario generators, one in each module."""
