"""How the regime moves. A file that defines `RULE` adds a rule."""
