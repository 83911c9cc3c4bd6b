"""Systems: named steps, and how a chain of them runs."""
