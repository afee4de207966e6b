"""Evidence that the posterior is right. `make calibration` runs it; docs/calibration.md has the results."""
