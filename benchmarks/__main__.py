"""Run the benchmarks, and print each one's Markdown table a row at a time."""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
import time
import traceback
from importlib.metadata import version
from pathlib import Path
from types import ModuleType

# Before NumPy loads: idle BLAS threads spin, and would take cores from the chains on both sides.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")

from benchmarks.harness import HEADER, ROOT, Options, duration

PACKAGES = ("bayesmix", "pymc", "pytensor", "nutpie", "numba", "statsmodels", "arch")


def discover() -> dict[str, ModuleType]:
    names = [found.name for found in pkgutil.iter_modules([str(ROOT / "benchmarks")]) if found.name != "__main__"]
    modules = {name: importlib.import_module(f"benchmarks.{name}") for name in names}
    return {name: module for name, module in modules.items() if hasattr(module, "run")}


def report(module: ModuleType, options: Options) -> bool:
    """Print a benchmark's table, and say whether it ran to its end."""
    title, _, method = (module.__doc__ or module.__name__).partition("\n")
    print(f"\n## {title.rstrip('.')}\n\n{HEADER}", flush=True)
    start = time.perf_counter()
    try:
        for row in module.run(options):
            print(row, flush=True)
    except Exception:  # one failure must not cost the rest of a long run
        traceback.print_exc()
        print("\nThis benchmark failed before its last row.", flush=True)
        return False
    print(f"\n{method.strip()}\nThis table took {duration(time.perf_counter() - start)}.", flush=True)
    return True


def main() -> int:
    benchmarks = discover()
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="name", help=f"any of {', '.join(benchmarks)}; by default all")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared" / "data", help="the folder of real series")
    parser.add_argument("--quick", action="store_true", help="small sizes, to check that the benchmarks run")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in benchmarks]:
        parser.error(f"there is no benchmark {unknown[0]!r}: choose from {', '.join(benchmarks)}")

    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.")
    print(f"{packages}.")
    if not given.data.is_dir():
        print("The data folder (--data) was not found, so series from arch and statsmodels stand in.")
    if given.quick:
        print("A quick run: sizes are small, and the figures are not to be held against the targets.")
    options = Options(given.data.resolve(), given.quick)
    finished = [report(benchmarks[name], options) for name in given.names or benchmarks]
    return 0 if all(finished) else 1


if __name__ == "__main__":
    sys.exit(main())
