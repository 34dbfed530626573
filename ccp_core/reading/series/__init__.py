"""Turn series of prices or returns into complete simple returns."""
