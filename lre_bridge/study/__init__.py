"""Studies: independent replications of each measurement, issued until the pooled answer is precise."""
