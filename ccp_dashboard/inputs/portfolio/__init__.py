"""What a portfolio's inputs need beyond its declared settings."""
