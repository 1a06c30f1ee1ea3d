"""Text .vec files and their index."""
