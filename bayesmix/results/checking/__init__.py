"""The checks behind warnings and `diagnose`."""
