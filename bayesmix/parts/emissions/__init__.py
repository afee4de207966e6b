"""How a mean, a variance and laws combine into each regime's density."""
