"""The controls that state a problem, drawn from each model's declared settings."""
