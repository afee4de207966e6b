"""The simulation of the AEP paper (Axioms 12, 196, Example 1), beside its tables: `python -m studies.aep`."""

import argparse
import sys
from itertools import product

import numpy as np
import pandas as pd

import bayesmix as bm
from bayesmix.errors import collect_warnings
from bayesmix.evaluation.workers import Failure, run_tasks

AR = np.array([[0.6, -0.9], [0.1, 0.7]])
TRUTH = {"b11": 0.6, "b12": -0.9, "b21": 0.1, "b22": 0.7, "pi1": 0.5}
COEFFICIENTS = list(TRUTH)[:4]
SHAPES = [f"{name}{regime}" for name in ("sigma", "skew", "shape") for regime in (1, 2)]
MODELS = {"normal": "GMAR", "t": "TMAR", "laplace": "LMAR", "aep": "AEP-MAR"}
SIZES = (250, 500)
BURN_IN = 200
LAWS = {
    "normal": lambda rng, n: rng.standard_normal(n),
    "Laplace": lambda rng, n: rng.laplace(size=n),
    "t(3)": lambda rng, n: rng.standard_t(3, n),
    "normal and Laplace": lambda rng, n: np.where(rng.random(n) < 0.5, rng.standard_normal(n), rng.laplace(size=n)),
    "chi-square(3)": lambda rng, n: rng.chisquare(3, n),
}
WITH_INTERCEPTS = "chi-square(3), fitted with intercepts"  # not in the paper: these errors have a mean of 3

# The paper's Tables 1, 3, 5, 6 and 7, times 10,000. For each of MODELS: TRUTH's five MSEs, then their biases.
PAPER = {
    ("normal", 250): (
        (26, 23, 22, 16, 14, 36, 23, 10, 4, 22), (31, 30, 27, 18, 16, 64, 54, 8, 19, 25),
        (37, 37, 32, 24, 23, -54, 151, 61, 75, 24), (26, 23, 24, 17, 14, 34, 30, 8, 15, 24),
    ),
    ("normal", 500): (
        (9, 11, 13, 12, 13, 7, 31, 29, 31, 22), (12, 13, 15, 14, 16, 18, 58, 40, 104, 29),
        (17, 17, 22, 22, 15, -56, 78, 99, 129, 38), (9, 12, 14, 13, 14, 8, 31, 35, 39, 23),
    ),
    ("Laplace", 250): (
        (18, 19, 19, 19, 23, 61, 13, 22, 88, 14), (12, 12, 16, 15, 22, 60, -12, -29, 39, 19),
        (11, 10, 14, 13, 21, 40, 4, 9, 25, 14), (11, 10, 15, 13, 22, 46, 12, -6, 26, 13),
    ),
    ("Laplace", 500): (
        (8, 6, 9, 10, 12, -8, 12, 54, 48, 23), (6, 5, 5, 5, 9, 11, 10, 22, 23, 14),
        (5, 4, 5, 5, 9, 6, 7, 12, 16, 10), (5, 4, 5, 5, 9, 6, 10, 20, 19, 14),
    ),
    ("t(3)", 250): (
        (17, 20, 15, 17, 28, 46, 53, 78, 102, 35), (12, 9, 8, 9, 21, 30, -8, 23, 25, 22),
        (15, 13, 17, 13, 26, 35, 19, 44, 51, 30), (14, 12, 10, 12, 22, 35, 8, 45, 28, 26),
    ),
    ("t(3)", 500): (
        (8, 12, 10, 15, 24, -8, 129, 76, 106, 18), (5, 4, 5, 4, 10, 3, 30, 15, 12, 1),
        (8, 6, 7, 5, 12, -16, 37, 40, 40, 14), (7, 6, 6, 5, 11, 6, 33, 18, 22, 8),
    ),
    ("normal and Laplace", 250): (
        (16, 15, 23, 21, 23, 53, 50, 116, 94, 67), (19, 16, 18, 18, 21, 63, 70, 84, 50, -106),
        (23, 22, 20, 16, 21, 57, 112, 75, 105, -31), (16, 14, 15, 15, 21, 31, -27, 55, 36, -4),
    ),
    ("normal and Laplace", 500): (
        (12, 13, 22, 22, 22, 26, -16, 100, 86, -12), (13, 14, 13, 13, 23, 22, 46, 30, -32, -171),
        (19, 17, 12, 13, 21, 10, 65, 65, 50, -45), (6, 10, 11, 13, 20, 9, -15, 26, 23, -12),
    ),
    ("chi-square(3)", 250): (
        (79, 268, 97, 264, 145, -149, 965, -672, 173, 875), (216, 170, 237, 166, 54, -1418, 1251, -1476, -1247, 577),
        (21, 53, 68, 32, 90, -337, 659, -761, 504, 805), (18, 38, 35, 29, 58, -33, 155, -108, 75, 41),
    ),
    ("chi-square(3)", 500): (
        (30, 103, 60, 85, 107, -218, 835, -680, -62, 951), (195, 151, 214, 145, 44, -1329, 1183, -1401, -843, 647),
        (16, 38, 56, 25, 76, -240, 535, -704, -466, 800), (2, 4, 4, 3, 19, -19, 30, -49, -57, 34),
    ),
}  # fmt: skip
# Its Tables 2 and 4: the mean estimates of SHAPES.
PAPER_SHAPES = {
    ("normal", 250): (0.6833, 0.6886, 0.5031, 0.4984, 2.1746, 2.1036),
    ("normal", 500): (0.7038, 0.6990, 0.5003, 0.5016, 2.0986, 2.1009),
    ("Laplace", 250): (0.4823, 0.4857, 0.5048, 0.4957, 1.0618, 1.0240),
    ("Laplace", 500): (0.4985, 0.5031, 0.5028, 0.4990, 1.0173, 0.9883),
}


def simulate(law: str, n: int, rng: np.random.Generator) -> np.ndarray:
    """Written out here, so that the data owe nothing to the library under study."""
    y, regimes = LAWS[law](rng, n + BURN_IN), rng.integers(2, size=n + BURN_IN)
    for t in range(2, len(y)):
        y[t] += AR[regimes[t]] @ (y[t - 1], y[t - 2])
    return y[BURN_IN:]


def replicate(task: tuple[str, int, int]) -> list[dict]:
    """One series, and a row for each model fitted to it."""
    case, n, number = task
    law = case.split(",")[0]
    rng = np.random.default_rng([list(LAWS).index(law), n, number])
    y, grid = simulate(law, n, rng), {"k": 2, "p": 2, "dist": list(MODELS), "intercept": case == WITH_INTERCEPTS}
    with collect_warnings():  # the table has each fit's status
        chosen = bm.select(bm.MAR, y, **grid, seed=rng, executor=1, progress=False)
    rows = []
    for label, row in chosen.table.iterrows():
        found = {"case": case, "n": n, "number": number, "model": MODELS[row["dist"]], **row[["bic", "status"]]}
        if label in chosen.fits:
            params = chosen.fits[label].params
            params = params.isel(regime=np.argsort(params["ar"].to_numpy()[:, 1]))  # the true first has the lower lag 2
            found |= dict(zip(TRUTH, [*params["ar"].to_numpy().ravel(), params["weight"].item(0)], strict=True))
            if row["dist"] == "aep":
                found |= {name: params[name[:-1]].item(int(name[-1]) - 1) for name in SHAPES}
        rows.append(found)
    return rows


def run(replications: int, executor: int | None = None, progress: bool = False) -> pd.DataFrame:
    tasks = list(product([*LAWS, WITH_INTERCEPTS], SIZES, range(replications)))
    done = dict(run_tasks(replicate, tasks, executor, progress=progress, description="Series"))
    for outcome in done.values():
        if isinstance(outcome, Failure):
            raise RuntimeError(outcome.traceback)
    return pd.DataFrame([row for position in sorted(done) for row in done[position]])


def information_bound(length: int = 100_000) -> str:
    """What an efficient estimate achieves with normal errors, from the standard errors of one long series."""
    y = simulate("normal", length, np.random.default_rng(0))
    errors = bm.MAR(2, 2, intercept=False).fit_em(y, seed=0, starts=8).summary()["se"].filter(like="ar[")
    bounds = " and ".join(f"{1e4 * (errors**2).mean() * length / n:.1f} at n = {n}" for n in SIZES)
    return f"With normal errors, the asymptotic variance of the AR coefficients, times 10,000, is {bounds}."


def markdown(header: list[str], rows: list[list]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])


def report(results: pd.DataFrame) -> str:
    """Markdown tables. The paper's figures are in brackets."""
    tables: dict[str, list[list]] = {}
    shapes = []
    for (case, n), cell in results.groupby(["case", "n"], sort=False):
        winners = cell.loc[cell.groupby("number")["bic"].idxmin(), "model"]
        rows: dict[str, list] = {}
        for position, model in enumerate(MODELS.values()):
            errors = cell.loc[cell["model"] == model, list(TRUTH)].dropna() - pd.Series(TRUTH)
            squared = 1e4 * (errors[COEFFICIENTS] ** 2).mean(axis=1)
            biased = 1e4 * errors[COEFFICIENTS].mean().abs().mean()
            ours = {
                "MSE of the AR coefficients, times 10,000": f"{squared.mean():.1f} ± {squared.sem():.1f}",
                "Absolute bias of the AR coefficients, times 10,000": f"{biased:.0f}",
                "MSE of the first weight, times 10,000": f"{1e4 * (errors['pi1'] ** 2).mean():.0f}",
            }
            if (case, n) in PAPER:
                mse, bias = np.reshape(PAPER[case, n][position], (2, -1))
                theirs = f"{mse[:4].mean():.1f}", f"{np.abs(bias[:4]).mean():.0f}", f"{mse[4]}"
                ours = {name: f"{text} ({other})" for (name, text), other in zip(ours.items(), theirs, strict=True)}
            ours["Share of series in which the model has the lowest BIC"] = f"{(winners == model).mean():.0%}"
            for name, text in ours.items():
                rows.setdefault(name, [case, n]).append(text)
        for name, row in rows.items():
            tables.setdefault(name, []).append(row)
        if (case, n) in PAPER_SHAPES:
            pairs = zip(cell[SHAPES].mean(), PAPER_SHAPES[case, n], strict=True)
            shapes.append([case, n, *(f"{mean:.3f} ({paper:.3f})" for mean, paper in pairs)])
    parts = [f"### {name}\n\n{markdown(['errors', 'n', *MODELS.values()], rows)}" for name, rows in tables.items()]
    parts.append(f"### Mean estimates of AEP-MAR's other parameters\n\n{markdown(['errors', 'n', *SHAPES], shapes)}")
    failed, doubtful = (results["status"].eq(status).sum() for status in ("failed", "doubtful"))
    parts.append(f"Of {len(results):,} fits, {failed} failed and {doubtful} were doubtful. Doubtful fits are included.")
    return "\n\n".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200, help="series for each law and length (the paper: 200)")
    parser.add_argument("--workers", type=int, help="default: the local cores")
    parser.add_argument("--csv", help="also write every estimate to this file")
    arguments = parser.parse_args()
    results = run(arguments.replications, arguments.workers, progress=sys.stderr.isatty())
    if arguments.csv:
        results.to_csv(arguments.csv, index=False)
    print(report(results), information_bound(), sep="\n\n")


if __name__ == "__main__":
    main()
