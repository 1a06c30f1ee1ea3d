"""Stationarity, the verdict over all estimates, and when to judge."""
