"""MARMA: change points by sample reduction. It is a procedure, not a likelihood; see models/marma.md."""
