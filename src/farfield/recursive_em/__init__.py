"""Recursive estimation of noise and channel (Zhao, Wang and Yen)."""
