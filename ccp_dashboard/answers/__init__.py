"""How each model's answer is drawn."""
