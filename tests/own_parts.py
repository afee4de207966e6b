"""A user's own file: a law, a variance recursion and a switching rule, through the public interface alone."""

import math

from scipy import stats

from bayesmix.extend import Family, Law, Parameter, Recursion, Rule, register


def johnson_logpdf(z, tilt, tails):
    normal = tilt + tails * math.asinh(z)
    return math.log(tails) - 0.5 * (math.log(2 * math.pi * (1 + z * z)) + normal * normal)


def johnson_moments(tilt, tails):
    w = math.exp(tails**-2)
    return -math.sqrt(w) * math.sinh(tilt / tails), math.sqrt((w - 1) * (w * math.cosh(2 * tilt / tails) + 1) / 2)


def nagarch_step(error, variance, omega, alpha, shift, beta):
    return omega + alpha * (error - shift * math.sqrt(variance)) ** 2 + beta * variance


def ladder_odds(i, j, k, leave):
    """A regime is left only for its neighbours."""
    neighbours = 1 if i == 0 or i == k - 1 else 2
    return 1 - leave if i == j else leave / neighbours if abs(i - j) == 1 else 0.0


OMEGA = Parameter("omega", 0.05, lower=0, units=2)
ALPHA, BETA = Parameter("alpha", 0.08, 0, 1), Parameter("beta", 0.85, 0, 1)
SHAPES = [Parameter("tilt", 0.0, spread=0.5), Parameter("tails", 2.0, lower=0.7)]

JOHNSON = Law("johnson", johnson_logpdf, johnson_moments, stats.johnsonsu, SHAPES)
NAGARCH = Recursion("nagarch", nagarch_step, [OMEGA, ALPHA, Parameter("shift", 0.3), BETA])
LADDER = Rule("ladder", ladder_odds, [Parameter("leave", 0.1, 0, 1)])

for part in (JOHNSON, NAGARCH, LADDER):
    register(part)


@register
class LadderNAGARCH(Family, switching="ladder", variance="nagarch"):
    """All three parts, given dist="johnson"."""


@register
class LadderAR(Family, switching="ladder"):
    pass


@register
class ChangePointVAR(Family, switching="change-point", variance="covariance"):
    """Built-in parts in a new combination."""
