"""Stress tests: replays, shocks, reverse stress, stressed VaR and ES, liquidity horizons and views."""
