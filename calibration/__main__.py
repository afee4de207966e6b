"""python -m calibration [ranks] [coverage] [defaults]"""

import argparse
from pathlib import Path

from calibration import coverage, defaults, ranks
from calibration.runner import Options

PARTS = {"ranks": ranks.run, "coverage": coverage.run, "defaults": defaults.run}

parser = argparse.ArgumentParser(prog="python -m calibration", description="Print the tables of docs/calibration.md.")
parser.add_argument("parts", nargs="*", choices=list(PARTS), help="default: all")
parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the real series, for `defaults`")
parser.add_argument("--store", type=Path, default=Path("out/calibration"), help="delete it to start afresh")
parser.add_argument("--share", type=int, nargs=2, default=(0, 1), metavar=("I", "N"), help="be process I of N")
parser.add_argument("--replications", type=int)
parser.add_argument("--only", default="", help="run only the jobs whose name holds this text")
given = parser.parse_args()
options = Options(given.data, given.store, tuple(given.share), given.replications, given.only)
passed = [PARTS[part](options) for part in given.parts or PARTS]
raise SystemExit(not all(passed))
