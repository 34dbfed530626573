"""Running several methods on one problem and showing them together, for any model."""
