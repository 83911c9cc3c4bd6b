"""The files that farfield reads and writes."""
