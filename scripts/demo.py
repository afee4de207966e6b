"""Run the README's code, and its command on the same prices, in the folder demo/.

The prices are the S&P 500's that the arch package ships, from Yahoo Finance. docs/images/forecast.png is a copy of the
picture that this draws.
"""

import os
import re
import sys
from pathlib import Path
from typing import Any

from bayesmix.cli import main as command

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    code = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[0]
    (ROOT / "demo").mkdir(exist_ok=True)
    os.chdir(ROOT / "demo")
    os.environ.setdefault("MPLBACKEND", "agg")
    names: dict[str, Any] = {}
    exec(compile(code, "README.md", "exec"), names)
    names["prices"].rename("Close").to_csv("sp500.csv")
    status = command(["fit", "sp500.csv", "--horizon", "22", "--seed", "1", "--out", "result"])
    print("Open demo/forecast.png and demo/result/report.html.")
    return status


if __name__ == "__main__":
    sys.exit(main())
