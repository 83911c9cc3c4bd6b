"""Kaldi's features, one separable step at a time."""
