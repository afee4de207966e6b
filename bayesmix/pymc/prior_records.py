"""A user's priors as data, to print and to save: the PyMC distribution's name and the arguments of its `dist`."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.distributions.multivariate import LKJCorrRV, _LKJCholeskyCovRV
from pymc.printing import str_for_dist
from pymc.pytensorf import rvs_in_graph
from pytensor.tensor import TensorVariable

from bayesmix.errors import warn
from bayesmix.pymc.precision import double_precision

# The arguments of `dist`, in the order of the random variable's parameters. "1/x" is a parameter
# that is the reciprocal of the argument x, and "_" one that follows from the others.
_ARGUMENTS = {
    "AsymmetricLaplace": "b kappa mu",
    "Beta": "alpha beta",
    "Cauchy": "alpha beta",
    "Dirichlet": "a",
    "ExGaussian": "mu sigma nu",
    "Exponential": "scale",
    "Flat": "",
    "Gamma": "alpha 1/beta",
    "Gumbel": "mu beta",
    "HalfCauchy": "beta",
    "HalfFlat": "",
    "HalfNormal": "_ sigma",
    "HalfStudentT": "nu sigma",
    "Interpolated": "x_points pdf_points _",
    "InverseGamma": "alpha beta",
    "Kumaraswamy": "a b",
    "Laplace": "mu b",
    "LogNormal": "mu sigma",
    "Logistic": "mu s",
    "Moyal": "mu sigma",
    "MvNormal": "mu cov",
    "MvStudentT": "nu mu scale",
    "Normal": "mu sigma",
    "Pareto": "alpha m",
    "Rice": "b sigma",
    "SkewNormal": "mu sigma alpha",
    "SkewStudentT": "a b mu sigma",
    "StudentT": "nu mu sigma",
    "Triangular": "lower c upper",
    "TruncatedNormal": "mu sigma lower upper",
    "Uniform": "lower upper",
    "VonMises": "mu kappa",
    "Wald": "mu lam alpha",
    "Weibull": "alpha beta",
}
_COMPOUND = ("Truncated", "LKJCholeskyCov", "LKJCorr")


@double_precision()
def describe(prior: Any) -> str:
    """The prior as it would be written, where its arguments are known; otherwise as PyMC prints it."""
    if isinstance(prior, str):
        return prior
    try:
        return _written(_to_data(prior))
    except (StopIteration, ValueError):
        return str(str_for_dist(prior)).split("~ ", 1)[-1]


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return f"{value['distribution']}({', '.join(f'{n}={_written(v)}' for n, v in value['arguments'].items())})"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]" if len(value) <= 8 else "[...]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


@double_precision()
def store(name: str, prior: Any) -> dict[str, Any] | str:
    """The prior as data if that rebuilds it; otherwise its description, with a warning."""
    try:
        stored = _to_data(prior)
        if _alike(prior, restore(stored)):
            return stored
    except Exception:  # whatever PyMC makes of an unusual prior, the fit itself must still be saved
        pass
    warn(
        f"The prior for {name}, {describe(prior)}, is saved only as its description. The loaded fit forecasts as "
        "before; to sample again, give the prior with model.replace(priors=...)."
    )
    return describe(prior)


@double_precision()
def restore(stored: dict[str, Any]) -> Any:
    family = stored["distribution"]
    if family not in (*_ARGUMENTS, *_COMPOUND):
        raise ValueError(f"Unknown distribution {family!r}.")
    arguments = {
        name: restore(value) if isinstance(value, dict) else None if value is None else np.array(value, float)
        for name, value in stored["arguments"].items()
    }
    if family == "LKJCholeskyCov":
        return pm.LKJCholeskyCov.dist(**arguments | {"n": stored["arguments"]["n"]}, compute_corr=False)
    if family == "LKJCorr":
        return pm.LKJCorr.dist(stored["arguments"]["n"], arguments["eta"])
    return getattr(pm, family).dist(**arguments, shape=tuple(stored["shape"]) or None)


def widened(prior: TensorVariable) -> TensorVariable:
    """A prior that was made under `floatX=float32`, made again in double precision if its arguments are known."""
    try:
        return restore(_to_data(prior)) if prior.dtype == "float32" else prior
    except (StopIteration, ValueError):
        return prior


def _value(parameter: Any) -> Any:
    if rvs_in_graph(parameter):
        raise ValueError("The parameter is itself random.")
    return np.asarray(parameter.eval(mode="FAST_COMPILE"))


def _shape(prior: Any) -> list[int]:
    return list(map(int, prior.shape.eval(mode="FAST_COMPILE")))


def _base(truncated: Any) -> Any:
    return truncated.owner.op.base_rv_op.make_node(*truncated.owner.inputs[:-2]).default_output()


def _to_data(prior: Any) -> dict[str, Any]:
    node, arguments = prior.owner, dict[str, Any]()
    if isinstance(node.op, pm.Truncated.rv_type):
        family, arguments = "Truncated", {"dist": _to_data(_base(prior))}
        given = dict(zip(("lower", "upper"), node.inputs[-2:], strict=True))
    elif isinstance(node.op, _LKJCholeskyCovRV):
        n, eta, sd_dist = node.op.dist_params(node)
        family, arguments, given = "LKJCholeskyCov", {"sd_dist": _to_data(sd_dist)}, {"n": n, "eta": eta}
    elif isinstance(node.op, LKJCorrRV):
        family, given = "LKJCorr", dict(zip(("n", "eta"), node.op.dist_params(node), strict=True))
    else:
        family = next(name for name in _ARGUMENTS if type(node.op) is getattr(pm, name).rv_type)
        given = dict(zip(_ARGUMENTS[family].split(), node.op.dist_params(node), strict=True))
    for name, parameter in given.items():
        value = _value(parameter)
        if name != "_":
            value = np.asarray(1 / value.astype(float)) if name.startswith("1/") else value
            finite = np.where(np.isinf(value), value.astype(str), value.astype(object))  # JSON has no infinity
            arguments[name.removeprefix("1/")] = None if np.isinf(value).all() else finite.tolist()
    return {"distribution": family, "arguments": arguments, "shape": _shape(prior)}


def _alike(one: Any, other: Any) -> bool:
    """Whether two random variables have the same law, shape and parameters."""
    if type(one.owner.op) is not type(other.owner.op) or _shape(one) != _shape(other):
        return False
    if isinstance(one.owner.op, pm.Truncated.rv_type):
        first, second = ([_base(prior), *prior.owner.inputs[-2:]] for prior in (one, other))
    else:
        first, second = (prior.owner.op.dist_params(prior.owner) for prior in (one, other))
    return all(
        _alike(a, b) if rvs_in_graph(a) else np.allclose(_value(a), _value(b), rtol=1e-6, atol=0)
        for a, b in zip(first, second, strict=True)
    )
