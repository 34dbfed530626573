"""Turn paths, bytes and buffers into grids of text cells."""
