"""GARCH(1, 1). Its entries of theta are GJR's (omega, alpha, gamma, beta), with gamma = 0."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayesmix.arrays import Array, Values
from bayesmix.core.parameter import EDGE, Parameter, Prior
from bayesmix.core.protocols.law import Law
from bayesmix.core.workspace import Blocks, Horizon, Sizes
from bayesmix.data.prepared import Units
from bayesmix.kernels import variances
from bayesmix.kernels.space import LINEAR, LOG
from bayesmix.parts.variances.recursion import ALMOST_ONE, Recursion, memories

_LONGEST_MEMORY = 500  # a simulated variance starts at no more than this many times omega
_RULE = "be at least 0 (for gamma: at least -alpha) and keep alpha + gamma / 2 + beta below 1"


class Term(NamedTuple):
    """A parameter that takes a share of the persistence."""

    name: str
    position: int
    cost: float  # the persistence that one unit of it uses
    prior: tuple[float, float]  # a Beta's
    cancels: str = ""  # it may be as negative as this term is positive


ALPHA, BETA = Term("alpha", 1, 1.0, (1.5, 8.0)), Term("beta", 3, 1.0, (3.0, 1.0))


def _omega_units(_values: Values, units: Units) -> tuple[Any, Any]:
    return 0.0, units.scale[0] ** 2


def _share(term: Term, earlier: list[Term], slots: Array) -> Parameter:
    """A term within the persistence that the earlier ones leave."""
    links = {one.name: (-1.0 if one.name == term.cancels else 0.0, -one.cost / term.cost) for one in earlier}
    a, b = term.prior
    text = f"Beta({a:g}, {b:g})" + (" over the range that keeps persistence below 1" if links else "")
    return Parameter(
        term.name,
        slots + term.position,
        (),
        Prior("Beta", {"alpha": a, "beta": b}, text),
        bounds=(0.0, 1 / term.cost),
        links=links,
        kind=LINEAR,
        searched=(0.0, ALMOST_ONE / term.cost),
        closed=True,
        rule=_RULE,
        rank=term.position,
    )


@dataclass(frozen=True)
class Garch(Recursion):
    name = "garch"
    kernels = (variances.gjr, variances.gjr_back, variances.gjr_step)
    terms: ClassVar[tuple[Term, ...]] = (ALPHA, BETA)

    def width(self, series: int) -> int:
        return 4

    def parameters(self, sizes: Sizes, at: int, shared: frozenset[str]) -> list[Parameter]:
        slots = at + 4 * np.arange(sizes.k)
        prior = Prior("LogNormal", {"mu": np.log(0.05), "sigma": 1.5}, "LogNormal(log(0.05 s^2), 1.5)")
        omega = Parameter(
            "omega", slots, (), prior, 0.05, (0.0, np.inf),
            kind=LOG, searched=(1e-9, 1e5), affine=_omega_units, looseness=20.0,
        )  # fmt: skip
        terms = sorted(self.terms, key=lambda term: term.name not in shared)  # a shared one cannot follow a regime's
        return [omega, *(_share(term, terms[:place], slots) for place, term in enumerate(terms))]

    def at_levels(self, levels: Array, number: int | None, rng: np.random.Generator) -> Values:
        persistence, alpha = memories(len(levels), number, rng)
        return {"omega": levels * (1 - persistence), "alpha": alpha, "beta": persistence - alpha}

    def pinned(self, values: Values) -> Values:
        return {"omega": values["omega"] < EDGE}  # it is searched on a log scale, so it only ever approaches 0

    def persistence(self, scales: Array) -> Array:
        return scales[..., 1] + scales[..., 2] / 2 + scales[..., 3]

    def long_run(self, scales: Array) -> Array:
        return scales[..., 0] / (1 - self.persistence(scales)).clip(1e-300)

    def first(self, scales: Array, backcast: Array) -> Array:
        return scales[..., :1] + self.persistence(scales)[..., None] * backcast

    def settled(self, scales: Array) -> float:
        """Near persistence 1, the long-run variance lies far above any usual value."""
        return float(np.minimum(self.long_run(scales), _LONGEST_MEMORY * scales[:, 0]).min())

    def linear_in_expectation(self, laws: tuple[Law, ...], differing: Array) -> bool:
        """Whether E[h] follows a linear recursion, when the regimes differ in these columns of the design."""
        return not differing[1:].any()  # other intercepts only add a constant to a regime's squared error

    def expected(self, blocks: Blocks, laws: tuple[Law, ...], horizon: Horizon) -> Iterator[Array] | None:
        return _expected(blocks, horizon) if self.linear_in_expectation(laws, differing_columns(blocks)) else None


def differing_columns(blocks: Blocks) -> Array:
    """For each column of the design, whether the regimes' coefficients differ in any draw."""
    return np.ptp(blocks.mean, axis=1).any(axis=(0, 1))


def _expected(blocks: Blocks, horizon: Horizon) -> Iterator[Array]:
    """Every regime's variance moves, whichever is in force: joint[draw, i, j] is E[variance of j ; regime i]."""
    omega, alpha, gamma, beta = np.moveaxis(blocks.scales[:, None], -1, 0)
    levels = blocks.mean[:, :, 0, 0]
    gaps, joint = (levels[:, :, None] - levels[:, None]) ** 2, None
    for step in horizon.shares:
        shares = step[:, :, None]
        joint = shares * horizon.first[:, None, :, 0] if joint is None else next(horizon.moves).mT @ joint
        own = np.diagonal(joint, axis1=1, axis2=2)
        yield own
        squared_errors = own[:, :, None] + shares * gaps
        joint = shares * omega + (alpha + gamma / 2) * squared_errors + beta * joint


VARIANCE = Garch()
