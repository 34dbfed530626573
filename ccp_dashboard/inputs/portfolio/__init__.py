"""The portfolio model's inputs and answer."""
