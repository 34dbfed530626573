"""How each model is asked for and shown."""
