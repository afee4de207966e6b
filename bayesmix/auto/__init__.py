"""`Auto`: a varied set of models chosen for a series, and the pool of their forecasts."""
