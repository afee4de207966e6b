"""EM, the PyMC model, and sampling. Private: `Model` is the way in."""
