"""Training networks: epochs that survive a kill, and the hybrid acoustic model."""
