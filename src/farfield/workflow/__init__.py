"""What to run and why. Imports no numerical code, since the Snakefile imports it."""
