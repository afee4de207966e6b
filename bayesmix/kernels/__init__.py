"""Numba kernels on plain arrays in standardised units. Private."""
