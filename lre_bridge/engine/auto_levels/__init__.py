"""LRE-II: levels that are found from prescribed probabilities."""
