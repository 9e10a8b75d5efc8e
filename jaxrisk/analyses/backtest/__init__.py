"""jaxrisk backtest"""
