"""What is done for each sample: batches, bins and histograms."""
