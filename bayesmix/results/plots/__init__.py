"""Figures. Each function returns a matplotlib `Figure`, and none changes the global rcParams."""
