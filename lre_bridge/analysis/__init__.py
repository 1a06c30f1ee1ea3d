"""From a table of runs to results, whatever has filled it."""
