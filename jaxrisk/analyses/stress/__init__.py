"""Stress tests: replays, shocks, reverse stress, the worst past year and liquidity horizons."""
