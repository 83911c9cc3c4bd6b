"""Recordings of several talkers: who speaks when, and each talker's speech on its own."""
