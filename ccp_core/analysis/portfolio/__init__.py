"""The portfolio that is held, against the one that is proposed."""
