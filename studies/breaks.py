"""How often BIC finds the true number of breaks in simulated series: `python -m studies.breaks`."""

import argparse
import warnings

import numpy as np
from scipy import signal

import bayesmix as bm

# AR(1) coefficient, length, degrees of freedom of the noise, the fitted dist, and each segment's mean
CASES = [
    (0.0, 100, None, "normal", [0]),
    (0.9, 100, None, "normal", [0]),
    (0.5, 300, None, "normal", [0]),
    (0.5, 300, 3, "normal", [0]),
    (0.5, 300, 3, "t", [0]),
    (0.5, 300, None, "normal", [0, 6, -1]),
    (0.5, 300, None, "normal", [0, 2, 0]),
]
SEGMENTS = range(1, 6)


def breaks_found(phi: float, n: int, df: int | None, dist: str, means: list[int], seed: int) -> int:
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(n + 100) if df is None else rng.standard_t(df, n + 100)
    y = signal.lfilter([1], [1, -phi], noise)[100:] + np.repeat(means, n // len(means))
    units = 10.0 ** rng.integers(-6, 7)
    chosen = bm.select(bm.ChangePointAR, units * y, k=SEGMENTS, p=1, dist=dist, seed=seed, executor=1, progress=False)
    return chosen.best.model.k - 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50)
    replications = parser.parse_args().replications
    warnings.simplefilter("ignore", bm.FitWarning)
    print(
        "| coefficient | n | noise | `dist` | means | true breaks | too few | right | too many |\n" + "| --- " * 9 + "|"
    )
    for phi, n, df, dist, means in CASES:
        excess = (
            np.array([breaks_found(phi, n, df, dist, means, seed) for seed in range(replications)]) + 1 - len(means)
        )
        counts = np.bincount(np.sign(excess) + 1, minlength=3)
        cells = phi, n, f"t({df})" if df else "normal", dist, ", ".join(map(str, means)), len(means) - 1, *counts
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
