"""From draws to simulated paths, their moments and the exact first step."""
