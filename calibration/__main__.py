"""python -m calibration [ranks] [coverage] [defaults] [optima] [sizes]"""

import argparse
from pathlib import Path

from calibration import coverage, defaults, optima, ranks, sizes
from calibration.runner import Options

PARTS = {
    "ranks": ranks.run,
    "coverage": coverage.run,
    "defaults": defaults.run,
    "optima": optima.run,
    "sizes": sizes.run,
}

parser = argparse.ArgumentParser(prog="python -m calibration", description="Print the tables of docs/calibration.md.")
parser.add_argument("parts", nargs="*", choices=list(PARTS), help="default: all")
parser.add_argument(
    "--data", type=Path, default=Path("../shared/data"), help="the real series, for `defaults` and `optima`"
)
parser.add_argument("--store", type=Path, default=Path("out/calibration"), help="delete it to start afresh")
parser.add_argument("--share", type=int, nargs=2, default=(0, 1), metavar=("I", "N"), help="be process I of N")
parser.add_argument("--replications", type=int)
parser.add_argument("--only", default="", help="run only the jobs whose name holds this text")
given = parser.parse_args()
options = Options(given.data, given.store, tuple(given.share), given.replications, given.only)
parts = given.parts or list(PARTS)
if {"defaults", "optima"} & set(parts) and not given.data.is_dir():
    parser.error(f"{given.data} is not a folder. Name the real series with --data, or ask for ranks, coverage or sizes")
passed = [PARTS[part](options) for part in parts]
raise SystemExit(not all(passed))
