"""Scales: constant, a covariance matrix, or a recursion. A file that defines `VARIANCE` adds one."""
