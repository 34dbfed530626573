"""What is held today, what may be held, and what trading costs."""
