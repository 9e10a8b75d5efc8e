"""Hedging a book: the trades in given instruments that cut its ES most."""
