"""What there is to say about a pooled fit, where that differs from one model's."""

from functools import cached_property

import pandas as pd

from bayesmix.auto import account
from bayesmix.auto.fit import pool_of
from bayesmix.io.report.findings import Findings
from bayesmix.results.posterior import Posterior


class PooledFindings(Findings):
    @property
    def is_posterior(self) -> bool:
        return all(isinstance(fit, Posterior) for fit in self.fit.members.values())

    @property
    def template(self) -> str:
        return "pool.html.jinja"

    @property
    def method(self) -> str:
        return account.method(pool_of(self.fit))

    @property
    def update_notes(self) -> list[str]:
        return account.update_notes(pool_of(self.fit))

    @property
    def explanation(self) -> list[str]:
        return [text for text in self.fit.explanation if text not in self.update_notes]

    @property
    def main_table(self) -> tuple[str, pd.DataFrame]:
        return "Members", self.fit.summary().drop(columns="model")

    @property
    def switches(self) -> bool:
        return False

    @cached_property
    def parameters(self) -> pd.DataFrame:
        each = {name: Findings(fit, None).parameters for name, fit in self.fit.members.items()}
        return pd.concat(each, names=["member"])

    def tables(self) -> dict[str, pd.DataFrame]:
        return super().tables() | {"members": self.fit.summary()}
