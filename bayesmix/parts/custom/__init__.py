"""Parts made from a user's plain functions, which are compiled and differentiated numerically."""
