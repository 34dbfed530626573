"""What the dashboard's pages share: inputs, charts and background jobs."""
