"""Likelihood-maximising beamforming (Seltzer, Raj and Stern, 2004)."""
