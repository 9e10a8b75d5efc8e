"""Named market history: its sources, the factors that a book needs, and their alignment."""
