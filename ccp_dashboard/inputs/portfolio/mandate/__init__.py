"""A real portfolio's further rules: their controls, tables and meaning."""
