"""The parts, one to a file. `catalogue.py` finds them."""
