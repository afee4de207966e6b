"""The front doors: `Model` and the named families."""
