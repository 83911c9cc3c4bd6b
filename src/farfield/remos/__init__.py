"""Decoding with a reverberation model (Sehr, Zeller and Kellermann)."""
