"""Fits, forecasts, diagnostics and plots."""
