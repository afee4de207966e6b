"""`Diagnosis`: the outcome of a fit's checks."""

from dataclasses import dataclass

import pandas as pd

from bayesmix.core.check import Check
from bayesmix.docstrings import documented
from bayesmix.results.display import diagnosis_html


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What `fit.diagnose()` found. Print it, or read `verdict`, `problems`, `cautions` and the tables.

    Parameters
    ----------
    residual_tests
        Statistic and p-value of each test on the quantile residuals; for several series, by series.
    modes
        Where the posterior has several modes: a column for each, with its share of the draws and its means.
    """

    _checks: tuple[Check, ...]
    residual_tests: pd.DataFrame
    modes: pd.DataFrame | None = None

    def _said(self, status: str) -> list[str]:
        return [f"{check.finding} {check.advice}".strip() for check in self._checks if check.status == status]

    @property
    def checks(self) -> pd.DataFrame:
        """Every check, with its status ("ok", "caution" or "problem"), finding and advice."""
        return pd.DataFrame(self._checks, columns=Check._fields).set_index("name").rename_axis("check")

    @property
    def problems(self) -> list[str]:
        """Reasons not to trust the numbers."""
        return self._said("problem")

    @property
    def cautions(self) -> list[str]:
        """Things that the model misses, or that limit how its results can be read."""
        return self._said("caution")

    @property
    def ok(self) -> bool:
        """Whether there is no problem. There may still be cautions."""
        return not self.problems

    @property
    def verdict(self) -> str:
        """One sentence on whether to trust the fit."""
        problems, cautions = ([c.name for c in self._checks if c.status == s] for s in ("problem", "caution"))
        if problems:
            return f"Do not rely on this fit yet. It failed these checks: {', '.join(problems)}."
        if cautions:
            return f"The fitting worked, but use the results with care. See: {', '.join(cautions)}."
        return "No check found a reason to doubt this fit."

    def _repr_html_(self) -> str:
        return diagnosis_html(self.verdict, self.checks, self.modes, self.residual_tests)

    def __repr__(self) -> str:
        ordered = sorted(self._checks, key=lambda check: ("problem", "caution", "ok").index(check.status))
        lines = [f"  [{c.status}] {c.name}: {c.finding} {c.advice}".rstrip() for c in ordered]
        modes = [] if self.modes is None else [self.modes.to_string(float_format="{:.4g}".format)]
        return "\n".join([self.verdict, *lines, *modes])
