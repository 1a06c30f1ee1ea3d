"""What is shown on standard error while the work goes on."""
