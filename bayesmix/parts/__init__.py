"""Switching rules, means, variances and innovations, each with its parameters, priors and starts. Private."""
