"""The PyMC model: its priors, its Op, and its compiled density."""
