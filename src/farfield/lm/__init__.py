"""Back-off n-gram language models: their files, their estimation, and their pruning."""
