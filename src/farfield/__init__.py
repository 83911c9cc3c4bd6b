"""Kaldi-style recipes for speech recognition with distant microphones."""

__version__ = "0.1.0"
