"""Choosing and trusting models: selection, comparison, backtests, and many series at once."""
