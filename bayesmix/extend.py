"""Parts and families of your own.

Describe a `Law`, a `Recursion` or a `Rule` with plain functions, and `register` it. Its name then works wherever a
built-in one does, and in a `Family`. The model gets EM, the posterior, forecasts, diagnostics, saving and backtests.
"""

from typing import Any

from numba.core.errors import NumbaError

from bayesmix import registry
from bayesmix.docstrings import documented
from bayesmix.families.family import Family
from bayesmix.parts import catalogue
from bayesmix.parts.custom.descriptions import Law, Parameter, Recursion, Rule
from bayesmix.parts.custom.law import CustomLaw
from bayesmix.parts.custom.recursion import CustomRecursion
from bayesmix.parts.custom.rule import CustomRule

__all__ = ["Family", "Law", "Parameter", "Recursion", "Rule", "register"]


@documented
def register[Addition: Law | Recursion | Rule | type[Family]](addition: Addition) -> Addition:
    """Make a part or a family known by its name, in this process.

    A part is compiled and checked now. Registering a name again replaces it, unless it is built in.
    A saved fit holds only names, so register the same parts before you load one.

    Parameters
    ----------
    addition
        A `Law`, `Recursion` or `Rule`, or a subclass of `Family`.

    Returns
    -------
    The same, so that this can decorate a class.
    """
    if isinstance(addition, Law):
        _add(catalogue.LAWS, CustomLaw(addition))
    elif isinstance(addition, Recursion):
        _add(catalogue.VARIANCES, CustomRecursion(addition))
    elif isinstance(addition, Rule):
        _add(catalogue.RULES, CustomRule(2, addition))
    elif isinstance(addition, type) and issubclass(addition, Family) and addition is not Family:
        registry.add(addition)
    else:
        raise TypeError(f"register takes a Law, Recursion or Rule, or a subclass of Family, not {addition!r:.60}.")
    return addition


def _add(table: dict[str, Any], part: CustomLaw | CustomRecursion | CustomRule) -> None:
    if not isinstance(table.get(part.name, part), type(part)):
        raise ValueError(f"{part.name!r} is the name of a built-in part. Choose another.")
    try:
        part.verify()
    except NumbaError as error:
        names = [parameter.name for parameter in part.given.parameters]
        raise TypeError(
            f"The functions of {part.name!r} could not be compiled. Each must end with the arguments {names}, and "
            "use only arithmetic, `math` and what else Numba supports. Numba's reason is above."
        ) from error
    table[part.name] = part
