"""Read users' files into tables."""
