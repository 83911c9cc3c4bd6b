"""Word error counts and their statistics."""
