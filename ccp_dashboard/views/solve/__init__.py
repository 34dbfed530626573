"""Running one solve and showing it live, for any model."""
