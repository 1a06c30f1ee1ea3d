"""analyze(): from recorded vectors to results."""
