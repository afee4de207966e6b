"""Checking what the user gives, and arranging it for the kernels. Private."""
