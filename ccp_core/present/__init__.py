"""The sentences, labels and exports that present results."""
