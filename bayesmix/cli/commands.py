"""The commands' signatures and help. Their work is in `fitting` and `judging`."""

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from bayesmix.cli import options as o
from bayesmix.cli.flags import grid_flags, model_flags
from bayesmix.cli.models import Request
from bayesmix.version import VERSION

app = typer.Typer(
    add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["--help", "-h"]}
)


def _version(asked: bool) -> None:
    if asked:
        print(f"bayesmix {VERSION}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, Option("--version", help="Show the version.", callback=_version, is_eager=True)] = False,
) -> None:
    """Mixture and regime-switching models, from a downloaded file to a forecast.

    Start with: bayesmix fit prices.csv
    """


@app.command(epilog="Example: bayesmix fit prices.csv --model mar -k 2 -p 1 --dist t --horizon 22")
@o.grouped
def fit(
    file: o.File, *, model: o.ModelName = None, k: o.K = None, p: o.P = None, dist: o.Dist = None,
    method: o.Method = "posterior", draws: o.Draws = 1000, horizon: o.Horizon = None, seed: o.Seed = 0,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FOLDER", help="For the results. Default: FILE's name + -result.")
    ] = None,
    reading: o.Reading, regressors: o.Regressors, terms: o.Terms,
) -> None:  # fmt: skip
    """Fit a model, check it, forecast, and write report.html."""
    from bayesmix.cli import fitting

    request = Request.of(model, model_flags(terms, reading, k=k, p=p, dist=dist))
    fitting.fit(file, reading, regressors, request, method, draws, horizon, seed, out or Path(f"{file.stem}-result"))


@app.command(epilog="Example: bayesmix forecast prices-result latest.csv --horizon 5")
@o.grouped
def forecast(
    saved: Annotated[Path, Argument(metavar="FIT", help="A fit.nc, or the folder that holds it.")],
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Newer data, read as the fit's were. It may repeat old dates.")
    ] = None,
    *, horizon: o.Horizon = None, seed: o.Seed = 0, out: o.Out = None,
    no_verify: Annotated[
        bool, Option("--no-verify", help="Read a fit that fails its checksum, as after h5py opened it for writing.")
    ] = False,
    reading: o.Reading,
) -> None:  # fmt: skip
    """Forecast from a saved fit and newer data, without fitting again."""
    from bayesmix.cli import fitting

    fitting.forecast(saved, file, reading, horizon, seed, out, verify=not no_verify)


@app.command(epilog="Example: bayesmix select prices.csv --model mar -k 1-4 -p 0-2 --dist normal,t")
@o.grouped
def select(
    file: o.File, *, model: o.ModelName = None, k: o.Ks = None, p: o.Ps = None, dist: o.Dists = None,
    criterion: Annotated[Literal["bic", "aic", "hqic"], Option(metavar="NAME", help="bic, aic or hqic.")] = "bic",
    seed: o.Seed = 0, out: o.Out = None, reading: o.Reading, regressors: o.Regressors, terms: o.Terms,
) -> None:  # fmt: skip
    """Rank a family's numbers of regimes, lags and distributions."""
    from bayesmix.cli import judging

    request = Request.of(model, model_flags(terms, reading, **grid_flags(k, p, dist)))
    judging.select(file, reading, regressors, request, criterion, seed, out)


@app.command(epilog="Example: bayesmix backtest prices.csv -m garch -m msgarch --dist t --horizon 1 --horizon 5")
@o.grouped
def backtest(
    file: o.File, *, model: o.ModelNames = None, k: o.K = None, p: o.P = None, dist: o.Dist = None,
    method: o.Method = "em", draws: o.Draws = 1000,
    start: Annotated[
        str | None,
        Option(metavar="DATE", help="The first date to predict, or -N for the last N values. Default: the last "
               "quarter of the values, at most 250."),
    ] = None,
    horizon: Annotated[
        list[int] | None, Option(metavar="N", min=1, help="Steps ahead; may be repeated. Default: 1.")
    ] = None,
    refit_every: Annotated[int, Option(metavar="N", min=1, help="Steps between fits.")] = 20,
    window: Annotated[int | None, Option(metavar="N", min=2, help="Fit on the latest N values. Default: all.")] = None,
    seed: o.Seed = 0, out: o.Out = None, reading: o.Reading, regressors: o.Regressors, terms: o.Terms,
) -> None:  # fmt: skip
    """Score forecasts out of sample, beside a random walk and a plain AR."""
    from bayesmix.cli import judging

    requests = Request.several(model, model_flags(terms, reading, k=k, p=p, dist=dist))
    schedule = {"horizons": horizon or [1], "refit_every": refit_every, "window": window}
    how = {"method": method, "posterior_options": {"draws": draws}, "seed": seed}
    judging.backtest(file, reading, regressors, requests, start, schedule | how, out)


@app.command(epilog="Example: bayesmix describe prices.csv")
@o.grouped
def describe(file: o.File, *, out: o.Out = None, reading: o.Reading) -> None:
    """Summarise and test a series, and suggest families and options to try."""
    from bayesmix.cli import judging

    judging.describe(file, reading, out)


@app.command(epilog="Example: bayesmix warm -m \"msgarch(dist='t')\"")
def warm(
    model: Annotated[
        list[str] | None, Option("--model", "-m", metavar="NAME", help="Only this model; may be repeated.")
    ] = None,
) -> None:
    """Compile the models now, so that no first fit has to: for an image or a cluster."""
    from bayesmix.cli import warming

    warming.warm(model)
