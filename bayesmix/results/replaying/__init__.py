"""The forecasts that a fit would have made before each of the values that followed it."""
