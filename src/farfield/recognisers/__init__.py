"""The kinds of model that can be scored. Each kind is one module, and one line in `registry`."""
