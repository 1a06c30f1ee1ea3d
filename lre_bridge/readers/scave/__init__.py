"""What OMNeT++'s analysis tools produce: exports and data frames."""
