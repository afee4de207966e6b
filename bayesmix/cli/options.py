"""The options that commands share. Each group is a dataclass, which `grouped` spreads over a command's signature."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from bayesmix.registry import command_names

_FILE, _DATA, _MODEL = "Reading the file (needed only if it is ambiguous)", "Data", "Model"
_MEAN, _GARCH = "Trend and season", "GARCH variances"


def _option(panel: str | None, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    more.setdefault("show_default", False)
    return Option(*names, metavar=metavar, help=text, rich_help_panel=panel, **more)


@dataclass(frozen=True)
class Reading:
    """The arguments of `read_series`, and the transformation."""

    column: Annotated[
        list[str] | None,
        _option(
            _DATA, "NAME", "Column, ticker or id; repeat for several. Default: the (adjusted) close.", "--column", "-c"
        ),
    ] = None
    returns: Annotated[
        bool | None,
        _option(
            _DATA, None, "Take 100 x log returns. Default: if the values look like prices.", "--returns/--no-returns"
        ),
    ] = None
    date_column: Annotated[str | None, _option(_FILE, "NAME", "The column of dates, or 'none'.")] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, _option(_FILE, "ORDER", "dmy, mdy or ymd.")] = None
    decimal: Annotated[Literal[".", ","] | None, _option(_FILE, "MARK", "The decimal mark, '.' or ','.")] = None
    missing: Annotated[list[str] | None, _option(_FILE, "TEXT", "Marks a missing value; may be repeated.")] = None
    keep_gaps: Annotated[
        bool, _option(_DATA, None, "Keep the dates of missing values, and model through the gaps.", "--keep-gaps")
    ] = False
    sheet: Annotated[str | None, _option(_FILE, "NAME", "The sheet of a workbook, or a file in an archive.")] = None
    table: Annotated[
        str | None, _option(_FILE, "WHICH", "Of stacked tables: a position from 0, words of a title, or a frequency.")
    ] = None
    encoding: Annotated[str | None, _option(_FILE, "NAME", "The text's encoding, such as cp874.")] = None


@dataclass(frozen=True)
class Regressors:
    exog: Annotated[list[str] | None, _option(_DATA, "NAME", "A column to use as a regressor; may be repeated.")] = None
    exog_lag: Annotated[
        int,
        _option(_DATA, "N", "Lag the regressors by N rows, so that N steps can be forecast.", min=0),
    ] = 0


@dataclass(frozen=True)
class Terms:
    """The arguments of a model that have one value in every command."""

    drivers: Annotated[
        list[str] | None,
        _option(_MODEL, "NAME", "A column, or the number of an own lag, that moves the regimes; may be repeated.",
                "--driver"),
    ] = None  # fmt: skip
    transform: Annotated[str | None, _option(_MEAN, "NAME", "log, sqrt or a Box-Cox exponent. Forecasts undo it.")] = (
        None
    )
    difference: Annotated[
        int | None, _option(_MEAN, "N", "Model the series differenced N times. Forecasts undo it.")
    ] = None
    season: Annotated[int | None, _option(_MEAN, "N", "An effect for each of N seasons: 12 is months.")] = None
    extra_lags: Annotated[str | None, _option(_MEAN, "LIST", "Further single lags, as 12 or 9,12.")] = None
    variance: Annotated[str | None, _option(_GARCH, "NAME", "garch, gjr, egarch or aparch. Default: garch.")] = None
    order: Annotated[str | None, _option(_GARCH, "P,Q", "Lags of the error and of the variance. Default: 1,1.")] = None
    variance_regressors: Annotated[
        list[str] | None,
        _option(_GARCH, "NAME", "A column that enters the variance; may be repeated.", "--variance-regressor"),
    ] = None


_MODEL_HELP = (
    f"{', '.join(command_names())}. "
    'Further arguments go in brackets: "msgarch(recursion=haas)". Default: one to suit the data.'
)
File = Annotated[
    Path,
    Argument(metavar="FILE", help="A text, Excel, Parquet or Stata file, which may be packed.", show_default=False),
]
ModelName = Annotated[str | None, _option(_MODEL, "NAME", _MODEL_HELP, "--model", "-m")]
ModelNames = Annotated[list[str] | None, _option(_MODEL, "NAME", f"{_MODEL_HELP} Repeat to compare.", "--model", "-m")]
K = Annotated[int | None, _option(_MODEL, "N", "The number of regimes. Default: 2.", "-k")]
P = Annotated[int | None, _option(_MODEL, "N", "Autoregressive lags. Default: 1, and 0 for GARCH models.", "-p")]
Dist = Annotated[str | None, _option(_MODEL, "NAME", "Innovations: normal, t, skewt, laplace, ged or aep.")]
Ks = Annotated[str | None, _option(_MODEL, "LIST", "Numbers of regimes, as 1-4 or 1,3. Default: 1-3.", "-k")]
Ps = Annotated[str | None, _option(_MODEL, "LIST", "Autoregressive lags. Default: 0-2, and 0 for GARCH models.", "-p")]
Dists = Annotated[str | None, _option(_MODEL, "LIST", "Of normal, t, skewt, laplace, ged and aep. Default: normal,t.")]
Method = Annotated[
    Literal["posterior", "em"],
    _option(_MODEL, "NAME", "posterior (EM, then NUTS), or em for an answer in seconds.", show_default=True),
]
Draws = Annotated[int, _option(_MODEL, "N", "Posterior draws in each of 4 chains.", min=4, show_default=True)]
Horizon = Annotated[int | None, _option(None, "N", "Steps to forecast. Default: 10.", min=1)]
Seed = Annotated[int, _option(None, "N", "The same seed gives the same result.", min=0, show_default=True)]
Out = Annotated[Path | None, _option(None, "FOLDER", "Also write the results to this folder.", "--out", "-o")]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each parameter that is a dataclass by its fields, and put them together again for the call."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)}
    spread = [p for name, p in own.items() if name not in groups]
    spread += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def call(**given: Any) -> None:
        made = {
            name: group(**{field: given.pop(field) for field in inspect.signature(group).parameters})
            for name, group in groups.items()
        }
        command(**given, **made)

    call.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])  # type: ignore[attr-defined]
    call.__annotations__ = {p.name: p.annotation for p in spread}
    return call
