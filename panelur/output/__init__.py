"""Tables as data, their rendering in each format, and plot helpers."""
