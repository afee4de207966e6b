"""What each kind of part must provide. Everything above asks a part to act, and never what kind it is."""
