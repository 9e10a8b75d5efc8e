"""The Vasicek economy on arrays: its process, its fit, and paths under forecasts."""
