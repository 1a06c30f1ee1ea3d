"""Statements across measurements, and the further runs that each of them needs."""
