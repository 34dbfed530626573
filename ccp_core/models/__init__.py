"""The models' mathematics. A model reads no file, solves nothing and presents nothing."""
