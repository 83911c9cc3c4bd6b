"""Array processing that needs no recogniser."""
