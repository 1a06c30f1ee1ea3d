"""The variance of each level's estimate: one file for each method."""
