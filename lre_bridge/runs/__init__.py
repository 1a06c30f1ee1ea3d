"""The table of runs, and what fills it from files."""
