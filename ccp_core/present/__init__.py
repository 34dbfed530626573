"""Answers as words, tables and charts, which the terminal, the exports and the pages all draw."""
