"""Where data come from: an upload, a paste, a sample or a saved study."""
