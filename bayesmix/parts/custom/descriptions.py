"""What a user writes to describe a part. These records are public, as members of `bayesmix.extend`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bayesmix.docstrings import documented


@documented
@dataclass(frozen=True)
class Parameter:
    """A parameter of a part. It has a value in each regime, unless the model shares it.

    Its default prior is centred on `start`: a Beta between two bounds, a log-normal above one, and otherwise
    a normal. A model's `priors=` replaces it, like any other.

    Parameters
    ----------
    name
        How it appears in results, `shared` and `priors`.
    start
        A usual value, for errors whose variance is 1.
    lower
        Its lower bound. With no upper bound, it is at least 0 or is infinite.
    upper
        Its upper bound, which needs a lower one.
    units
        The power of the data's units that it has: 2 for a variance, 0 for a pure number.
    spread
        The default prior's sd, on the logit scale between two bounds and the log scale above one.
    """

    name: str
    start: float
    lower: float = -math.inf
    upper: float = math.inf
    units: float = 0
    spread: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.isidentifier():
            raise ValueError(f"A parameter's name must be like a Python name, not {self.name!r}.")
        if not self.lower < self.start < self.upper:
            raise ValueError(f"{self.name} must start strictly between its bounds, not at {self.start!r}.")
        if math.isinf(self.lower) and math.isfinite(self.upper):
            raise ValueError(f"{self.name} has an upper bound alone. Give it a lower one, or use its negative.")
        if math.isinf(self.upper) and -math.inf < self.lower < 0:
            raise ValueError(f"{self.name} has a negative lower bound alone. Give it an upper one, or shift it to 0.")
        if self.units and (self.lower not in (0, -math.inf) or math.isfinite(self.upper)):
            raise ValueError(f"{self.name} has units, so its only possible bound is lower=0.")
        if not 0 < self.spread < math.inf:
            raise ValueError(f"The spread of {self.name} must be positive, not {self.spread!r}.")


def _settle(part: "Law | Recursion | Rule", *, allow_units: bool) -> None:
    """Check what all parts have, and make the parameters a tuple so that the record can be hashed."""
    if not isinstance(part.name, str) or not part.name:
        raise ValueError(f"A part needs a name, not {part.name!r}.")
    parameters = tuple(part.parameters)
    for parameter in parameters:
        if not isinstance(parameter, Parameter):
            raise TypeError(f"The parameters of {part.name!r} must be bayesmix.extend.Parameter, not {parameter!r}.")
        if parameter.units and not allow_units:
            raise ValueError(f"{parameter.name} belongs to a law or a rule, so it cannot have units.")
    if len({parameter.name for parameter in parameters}) < len(parameters):
        raise ValueError(f"Two parameters of {part.name!r} have the same name.")
    object.__setattr__(part, "parameters", parameters)


@documented
@dataclass(frozen=True)
class Law:
    """A law for the innovations of one series. Once registered, it is a value of `dist`.

    Parameters
    ----------
    name
        What `dist` calls it.
    logpdf
        `logpdf(z, *shapes)`: the log density at one number, with every constant. Numba must be able to compile it.
    moments
        `moments(*shapes)`: its mean and sd, both finite within the bounds. Numba must be able to compile it.
    distribution
        `distribution(*shapes)`: the same law as a frozen `scipy.stats` distribution, for tails and random draws.
        It is given arrays.
    parameters
        Its shapes, at most two, in the order that the functions take them.
    smooth
        False if the log density has a kink, as Laplace's has. Standard errors then come from the scores.

    Examples
    --------
    >>> import math
    >>> from scipy import stats
    >>> def logpdf(z):
    ...     return -abs(z) - 2 * math.log1p(math.exp(-abs(z)))
    >>> def moments():
    ...     return 0.0, math.pi / math.sqrt(3)
    >>> law = bm.extend.register(bm.extend.Law("logistic", logpdf, moments, stats.logistic))
    >>> model = bm.GARCH(dist="logistic")
    """

    name: str
    logpdf: Callable[..., float]
    moments: Callable[..., tuple[float, float]]
    distribution: Callable[..., Any]
    parameters: Sequence[Parameter] = ()
    smooth: bool = True

    def __post_init__(self) -> None:
        _settle(self, allow_units=False)
        if len(self.parameters) > 2:
            raise ValueError(f"A law has at most two shapes, and {self.name!r} has {len(self.parameters)}.")


@documented
@dataclass(frozen=True)
class Recursion:
    """A recursion for the variance of one series. Once registered, it is a value of `variance`.

    The first variance is the average step from the errors' variance v, after errors of plus and minus its root.
    Nothing keeps the recursion stationary but its bounds; `diagnose` reports its persistence.

    Parameters
    ----------
    name
        What `variance` calls it.
    step
        `step(error, variance, *parameters)`: the next variance, which must be positive. Numba must be able to
        compile it.
    parameters
        In the order that `step` takes them.
    """

    name: str
    step: Callable[..., float]
    parameters: Sequence[Parameter]

    def __post_init__(self) -> None:
        _settle(self, allow_units=True)
        if not self.parameters:
            raise ValueError(f"The recursion {self.name!r} needs at least one parameter.")


@documented
@dataclass(frozen=True)
class Rule:
    """A rule for switching: a Markov chain whose transitions follow from parameters of your choice.

    Once registered, it is a value of `switching`. The chain starts from its stationary distribution.

    Parameters
    ----------
    name
        What `switching` calls it.
    odds
        `odds(i, j, k, *parameters)`: a number of at least 0, in proportion to the chance of moving from regime i
        to regime j of k. The parameters are regime i's. Numba must be able to compile it.
    parameters
        In the order that `odds` takes them.
    """

    name: str
    odds: Callable[..., float]
    parameters: Sequence[Parameter]

    def __post_init__(self) -> None:
        _settle(self, allow_units=False)
        if not self.parameters:
            raise ValueError(f"The rule {self.name!r} needs at least one parameter.")
