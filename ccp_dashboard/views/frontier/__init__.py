"""The Frontier page: what is attainable, and what it costs."""
