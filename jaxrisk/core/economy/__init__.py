"""Correlated Vasicek yields and lognormal indices (Zagst, "Using Scenario Analysis for Risk Management")."""
