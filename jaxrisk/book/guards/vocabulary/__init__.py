"""Contract terms as people and vendors head their columns, and the rows on which each can change a value."""
