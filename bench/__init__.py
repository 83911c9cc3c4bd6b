"""Benchmarks of farfield against its peers."""
