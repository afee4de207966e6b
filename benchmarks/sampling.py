"""Effective draws a second, and gradients, against the plain PyMC twins.

Effective draws are the smallest bulk ESS of any parameter, per CPU second, with compiling left out on both sides.
bayesmix is charged for the whole of a default `fit`: EM, finding modes, warm-up, retries and relabelling. The twin
runs under nutpie's defaults. It starts at our best draw and is relabelled by us, both free of charge, and runs as
many of four chains as fit its time limit. A chain that was cut short pays for only that share of its warm-up.
"Means within" is the largest gap between the two posteriors' means, in posterior sds. Two cases run at a time.
Mixtures are held to 5x; the least acceptable for MAR on the Hang Seng returns is 3x.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed

from benchmarks.harness import Options, Row, duration, figure
from benchmarks.race import Case, Race, race, schedule
from benchmarks.twins import Twin, relabelled

CASES = (  # the slowest first
    Case(Twin.of("msgarch", "MSGARCH", k=2, dist="t"), "smi", 2500, 40, 120),
    Case(Twin.of("msgarch", "MSGARCH", k=2, dist="t", recursion="haas"), "smi", 2500, 40, 100),
    Case(Twin.of("markov_var", "MarkovVAR", k=2, p=1), "thai", None, 40, 45),
    Case(Twin.of("mvar", "MVAR", k=2, p=1, dist="t"), "thai", None, 5, 30),
    Case(Twin.of("mvar", "MVAR", k=2, p=1), "thai", None, 5, 30),
    Case(Twin.of("markov_ar", "MarkovAR", k=2, p=1), "smi", 2500, 40, 40),
    Case(Twin.of("mar", "MAR", k=2, p=2, dist="t"), "hang_seng", None, 5, 45),
    Case(Twin.of("gmvar", "GMVAR", k=2, p=1), "thai", None, 5, 30),
    Case(Twin.of("gmar", "GMAR", k=2, p=2), "sunspots", None, 5, 20),
    Case(Twin.of("garch", "GARCH", dist="t"), "smi", 2500, 40, 15),
)
_FEWEST_DRAWS = 100  # from which to estimate an ESS


def effective_draws(case: Case, result: Race, draws: int) -> Row:
    y, words, ours, theirs = result
    measure, ess = f"ESS/s, `{case.twin.ours!r}`, {words}", ours.summary["ess_bulk"].min()
    rate, (chains, kept) = ess / ours.seconds, theirs.diverging.shape
    note = (
        f"ours: ESS {figure(ess)} in {duration(ours.seconds)}, {ours.attempts - 1} retries, "
        f"R-hat {ours.summary['r_hat'].max():.3f}; twin: "
    )
    if kept < _FEWEST_DRAWS:
        bound = max(theirs.iterations, 1) / (theirs.warm_up + theirs.sampling)
        note += f"stopped after {theirs.iterations} iterations, each credited as one effective draw"
        return Row(measure, figure(rate), f"under {figure(bound)}", rate / bound, case.target, None, note, True)
    summary = relabelled(case.twin, y, ours.start, theirs).summary()
    ess, seconds = summary["ess_bulk"].min(), theirs.sampling + theirs.warm_up * kept / draws
    gap = ((summary["mean"] - ours.summary["mean"]).abs() / ours.summary["sd"])[summary["ess_bulk"].notna()].max()
    note += (
        f"ESS {figure(ess)} in {duration(seconds)} from {chains} x {kept} draws{' (cut short)' * (kept < draws)}, "
        f"R-hat {summary['r_hat'].max():.3f}, {theirs.diverging.sum()} divergent; means within {gap:.2f} sd"
    )
    return Row(measure, figure(rate), figure(ess / seconds), rate * seconds / ess, case.target, note=note)


def gradient(case: Case, result: Race) -> Row:
    ours, theirs = result.ours.gradient, result.theirs.gradient
    measure = f"log density and gradient, `{case.twin.ours!r}`, {result.words}"
    return Row(measure, duration(ours), duration(theirs), theirs / ours, 40 if case.twin.family == "MSGARCH" else None)


def run(options: Options) -> Iterator[Row]:
    failures = []
    with ThreadPoolExecutor(2) as pool:
        running = {pool.submit(race, case, options): case for case in CASES}
        for finished in as_completed(running):
            try:
                yield gradient(running[finished], finished.result())
                yield effective_draws(running[finished], finished.result(), schedule(options)[1])
            except Exception as error:
                failures.append(error)
    if failures:
        raise ExceptionGroup("Some cases failed.", failures)
