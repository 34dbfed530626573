"""Pinned results: comparing them, taking them away, and opening them again."""
