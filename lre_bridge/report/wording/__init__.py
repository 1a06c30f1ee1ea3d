"""The one place where sentences are made."""
