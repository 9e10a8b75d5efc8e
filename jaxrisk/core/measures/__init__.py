"""Risk measures: pure functions of a P&L array with scenarios on axis 0."""
