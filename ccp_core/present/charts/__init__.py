"""The charts of a run, a frontier and a backtest, for the dashboard and for notebooks."""
