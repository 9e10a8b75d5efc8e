"""From positions, a market and settings to a prepared model, its P&L and its gradients."""
