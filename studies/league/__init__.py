"""The out-of-sample league of docs/studies/league.md."""
