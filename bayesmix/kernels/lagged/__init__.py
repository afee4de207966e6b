"""Variance recursions of any order, with regressors and through gaps. kernels/variances.py has the plain (1, 1) ones.

Each moves a *level*: h, its log or a power of it. A regime's parameters are omega, alpha and gamma by lag,
beta by lag, the regressors' coefficients, and then any others.

What a recursion carries into a date is h, and then what the dates before have added to each later level.
"""
