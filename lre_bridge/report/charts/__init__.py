"""What a figure shows, as numbers. `plots` draws charts with Matplotlib."""
