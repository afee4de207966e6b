"""`fit_many`: one model over many series."""

import inspect
import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesmix.arrays import ExogLike, FilePath, Seed, SeriesLike
from bayesmix.auto.fit import PooledFit
from bayesmix.core.described import Described
from bayesmix.core.labelled import entries
from bayesmix.data.exog import read_exog
from bayesmix.data.frames import as_pandas, only_counts_rows
from bayesmix.data.table import to_table
from bayesmix.docstrings import documented
from bayesmix.errors import DataError, one_of, warn
from bayesmix.evaluation.status import DOUBTFUL, FAILED, as_html, as_text, doubts_of, no_result, verdict
from bayesmix.evaluation.stores import Folder, Record, Scratch, fingerprint
from bayesmix.evaluation.workers import Failure, Workers, root_seed, run_tasks, task_seed
from bayesmix.families.model import Model, spec_of
from bayesmix.io.reader.long_frames import unstacked
from bayesmix.io.reader.series import read_panel
from bayesmix.progress import progress_bar
from bayesmix.results.fit import draws_of, record_of
from bayesmix.results.point import PointFit
from bayesmix.results.posterior import Posterior
from bayesmix.version import VERSION

_METHODS = {"em": "fit_em", "posterior": "fit"}


@documented
def fit_many(
    model: Described,
    frame: SeriesLike | Mapping[Hashable, SeriesLike] | FilePath,
    executor: Workers = None,
    *,
    method: str = "em",
    exog: ExogLike | None = None,
    directory: FilePath | None = None,
    seed: Seed = None,
    progress: bool = True,
    **options: object,
) -> "ManyFits":
    """Fit one model to each of many series. A series that fails is reported, and the rest go on.

    Parameters
    ----------
    model
        The model for them all.
    frame
        A column for each series, which may begin and end with missing values. Or a dict of series, or for a
        vector model a dict of frames. Or a long panel of ids, dates and values. Or a file, as `read_panel` reads it.
    method
        "em" or "posterior".
    exog
        One table of regressors for all the series.
    directory
        Where to save each fit as it finishes. The same call then fits only what is missing.
    options
        Passed to `fit_em`, or to `fit`.

    Returns
    -------
    The fits by name, with a table of their scores and one of their parameters.

    Examples
    --------
    >>> halves = {"early": returns.iloc[: len(returns) // 2], "late": returns.iloc[len(returns) // 2 :]}
    >>> fits = bm.fit_many(bm.GARCH(), halves, seed=1, progress=False)
    >>> estimates = fits.params
    >>> forecast = fits["late"].forecast(5, seed=1)
    """
    _check(model, one_of("method", method, _METHODS), options)
    if isinstance(frame, str | os.PathLike):
        frame = read_panel(frame, verbose=progress)
    columns = _columns(model, as_pandas(frame, "frame"))
    if exog is not None and isinstance(columns, pd.DataFrame):
        exog = _labelled(exog, columns.index, counted=only_counts_rows(frame, columns.index))
    store, root = Scratch() if directory is None else Folder(directory), root_seed(seed)
    # Without a seed, any earlier draw is as good as a new one. The number of cores changes nothing.
    settings = [
        type(model).__name__,
        model.arguments,
        method,
        options | {"cores": None},
        as_pandas(exog, "exog"),
        VERSION,
    ]
    run = "" if directory is None else fingerprint([*settings, None if seed is None else root])
    keys: dict[Hashable, str] = {}
    records: dict[Hashable, Record | Failure] = dict.fromkeys(columns, {})  # noqa: RUF024
    sent: list[Hashable] = []

    def tasks(advance: Callable[[], None]) -> Iterator[_Task]:
        for name in records:
            try:
                y = _listed_dates(columns[name], name)
                keys[name] = store.key(name, run, y)
            except (TypeError, ValueError) as error:
                records[name] = Failure.of(error)
            else:
                if (earlier := store.find(keys[name])) is None:
                    sent.append(name)
                    yield _Task(model, _METHODS[method], y, exog, task_seed(root, name), options, store.pack)
                    continue
                records[name] = earlier | {"resumed": True}
            advance()

    with (
        progress_bar(progress, "Series", len(records)) as advance,
        closing(run_tasks(_fit, tasks(advance), executor)) as finished,
    ):
        for position, outcome in finished:
            name = sent[position]
            if isinstance(outcome, Failure):
                records[name] = outcome
            else:
                store.put(keys[name], *outcome)
                records[name] = outcome[0]
            advance()
    if all(isinstance(record, Failure) for record in records.values()):
        raise no_result("No series could be fitted", records)
    fits = ManyFits(model, store, keys, records)
    if trouble := _trouble(fits.table):
        warn(trouble)
    return fits


def _check(model: object, method: str, options: dict[str, object]) -> None:
    if not isinstance(model, Described) or not hasattr(model, _METHODS[method]):
        raise TypeError(f"fit_many needs a model such as bayesmix.MAR(2, 1), not {model!r:.60}.")
    accepted = inspect.signature(getattr(model, _METHODS[method])).parameters
    for name in options:
        one_of(
            f"option of method={method!r}", name, (n for n in accepted if n not in ("y", "exog", "seed", "progress"))
        )


def _columns(model: Described, frame: Any) -> pd.DataFrame | Mapping[Hashable, SeriesLike]:
    if not isinstance(frame, Mapping):
        if isinstance(model, Model) and spec_of(model).vector:
            raise DataError('A vector model needs several columns for each fit. Pass a dict: {"name": frame, ...}.')
        frame = (
            unstacked(pd.DataFrame(frame))
            if isinstance(frame, pd.Series | pd.DataFrame)
            else to_table(frame, "frame").to_frame()
        )
    counts = Counter(map(str, frame))
    if not counts:
        raise DataError("frame has no columns.")
    if repeated := [name for name, count in counts.items() if count > 1]:
        raise DataError(f"frame has several columns named {repeated[:8]}. Give each column its own name.")
    return frame


def _labelled(exog: ExogLike, index: pd.Index, *, counted: bool) -> pd.Series | pd.DataFrame:
    """Regressors on the frame's dates, so that each column can take its own. A `counted` frame came with none."""
    given = as_pandas(exog, "exog")
    if isinstance(given, pd.Series | pd.DataFrame) and not only_counts_rows(exog, given.index):
        return given.set_axis(index) if counted and len(given) == len(index) else given
    table = read_exog(given).to_frame()
    if len(table) != len(index):
        raise DataError(f"exog is misaligned: it has {len(table)} rows for {len(index)} dates. Give one row for each.")
    return table.set_axis(index)


def _listed_dates(y: SeriesLike, name: Hashable) -> pd.Series | pd.DataFrame:
    """From the first complete row to the last."""
    if not isinstance(y, pd.Series | pd.DataFrame):
        y = to_table(y, "The series", str(name)).to_frame()
    present = np.flatnonzero(pd.DataFrame(y).notna().all(axis=1))
    if not present.size:
        raise DataError("The series has no values: every row is missing.")
    return y.iloc[present[0] : present[-1] + 1].copy()  # a view would leave a reference behind in the frame


class _Task(NamedTuple):
    model: Described
    method: str
    y: pd.Series | pd.DataFrame
    exog: ExogLike | None
    seed: int
    options: dict[str, object]
    pack: Callable[[Any], bytes]


def _fit(task: _Task) -> tuple[Record, bytes]:
    with doubts_of(task.model) as doubts:
        fit = getattr(task.model, task.method)(task.y, task.exog, seed=task.seed, progress=False, **task.options)
        content = task.pack(fit)
    if isinstance(fit, PooledFit):
        sizes = {"nobs": len(fit.data.dropna(how="all")), "members": len(fit.members), "dropped": len(fit.dropped)}
        return {"row": sizes | verdict(doubts), "params": fit.weights.to_dict()}, content
    if isinstance(fit, Posterior):
        sample = record_of(fit)
        mixing = sample.mixing
        scores = {
            "r_hat": float(mixing["r_hat"].max()),
            "ess": float(mixing[["ess_bulk", "ess_tail"]].min(axis=None)),
            "divergences": int(sample.stats["diverging"].sum()),
        }
    else:
        scores = {name: getattr(fit, name) for name in ("loglik", "n_params", "aic", "bic", "hqic")}
    params = entries(draws_of(fit)).mean().to_dict()
    return {"row": {"nobs": fit.nobs} | scores | verdict(doubts), "params": params}, content


@documented
class ManyFits(Mapping[Hashable, PointFit | Posterior | PooledFit]):
    """The fits by column name, without those that failed. Each is read from disk when asked for. Made by `fit_many`."""

    def __init__(
        self,
        model: Described,
        store: Folder | Scratch,
        keys: dict[Hashable, str],
        records: dict[Hashable, Record | Failure],
        /,
    ) -> None:
        self._model, self._store, self._records = model, store, records
        self._fitted = {name: record for name, record in records.items() if not isinstance(record, Failure)}
        self._keys = keys

    def __getitem__(self, name: Hashable) -> PointFit | Posterior | PooledFit:
        """The fit of one series.

        Parameters
        ----------
        name
            Its column, or its key in the dict of series.
        """
        if name not in self._fitted:
            raise KeyError(f"{name!r} failed with {self._records[name]}" if name in self._records else name)
        return self._store.get(self._keys[name])

    def __contains__(self, name: object) -> bool:
        return name in self._fitted

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fitted)

    def __len__(self) -> int:
        return len(self._fitted)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each series, in the frame's order. `status` is "ok", "doubtful" or "failed", and `note` says why.

        With a directory, `file` is the saved fit and `resumed` says whether an earlier run made it.
        """
        rows = [verdict(one) if isinstance(one, Failure) else one["row"] for one in self._records.values()]
        table = pd.DataFrame(rows, _index(self._records), list(next(iter(self._fitted.values()))["row"]))
        table = table.astype(
            {name: "Int64" for name in ("nobs", "n_params", "divergences", "members", "dropped") if name in table}
        )
        if isinstance(store := self._store, Folder):
            table["resumed"] = ["resumed" in self._fitted.get(name, ()) for name in self._records]
            table["file"] = [store.file(self._keys[name]).name if name in self else "" for name in self._records]
        return table

    @property
    def params(self) -> pd.DataFrame:
        """Series by parameters: the estimates, or the posterior means. For `Auto`, the members' weights."""
        estimates = [record["params"] for record in self._fitted.values()]
        return pd.DataFrame(estimates, _index(self._fitted)).rename_axis(columns="parameter")

    @property
    def failures(self) -> dict[Hashable, str]:
        """Why each series that failed did."""
        return {name: str(record) for name, record in self._records.items() if isinstance(record, Failure)}

    def _shown(self) -> tuple[str, pd.DataFrame]:
        title = f"{self._model!r} fitted to {len(self):,} of {len(self._records):,} series"
        return title, self.table.drop(columns="file", errors="ignore")

    def __repr__(self) -> str:
        return as_text(*self._shown())

    def _repr_html_(self) -> str:
        return as_html(*self._shown())


def _trouble(table: pd.DataFrame) -> str:
    said = []
    for status, words in ((FAILED, "failed"), (DOUBTFUL, "gave doubtful fits")):
        if len(notes := table.loc[table["status"] == status, "note"]):
            said.append(f"{len(notes):,} of {len(table):,} series {words}, first {notes.index[0]}: {notes.iloc[0]}")
    return " ".join([*said, "See .table."]) if said else ""


def _index(names: Mapping[Hashable, object]) -> pd.Index:
    return pd.Index(list(names), name="series", tupleize_cols=False)
