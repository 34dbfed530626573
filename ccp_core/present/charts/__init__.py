"""The charts that suit any model. A model's own are with its words."""
