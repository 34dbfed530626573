"""The problems that can be solved. A model knows no method."""
