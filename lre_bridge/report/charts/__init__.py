"""What a figure shows, as numbers. `plots` draws a chart with Matplotlib, and `page` as SVG."""
