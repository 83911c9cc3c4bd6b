"""Ways to divide a corpus for an experiment."""
