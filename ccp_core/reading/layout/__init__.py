"""Turn a grid into named series, by finding its tables and how each is arranged."""
