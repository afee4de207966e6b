"""Running replications, with each result kept on disk so that an interrupted run resumes."""

import json
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import bayesmix as bm

type Job = tuple[str, Callable[[], dict[str, Any]]]


class Options(NamedTuple):
    data: Path
    store: Path
    share: tuple[int, int]  # (i, n): this process takes the jobs whose number is i modulo n
    replications: int | None
    only: str


def results(name: str, jobs: Sequence[Job], options: Options) -> pd.DataFrame:
    """Do this process's share of the jobs that have no result yet, and return all the results so far."""
    folder, (mine, shares) = options.store / name, options.share
    folder.mkdir(parents=True, exist_ok=True)

    def stored() -> dict[str, dict[str, Any]]:
        lines = (line for path in sorted(folder.glob("*.jsonl")) for line in path.read_text().splitlines())
        return {record["job"]: record for record in map(json.loads, lines)}

    done = stored()
    for number, (key, job) in enumerate(jobs):
        if number % shares == mine and key not in done and options.only in key:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", bm.FitWarning)
                record = job()
            record |= {"job": key, "warned": any(issubclass(w.category, bm.FitWarning) for w in caught)}
            with (folder / f"{mine}.jsonl").open("a") as file:
                print(json.dumps(record), file=file)
    done = stored()
    return pd.DataFrame([done[key] for key, _ in jobs if key in done])


def markdown(table: pd.DataFrame) -> str:
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows)
