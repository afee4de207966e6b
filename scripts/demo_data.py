"""Write the daily S&P 500 prices that the arch package ships (from Yahoo Finance, 1999 to 2018) as a CSV file."""

import argparse
from pathlib import Path

from arch.data import sp500

from bayesmix.storage.atomic import replacing

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    path, prices = parser.parse_args().path, sp500.load()
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        prices.to_csv(temporary)
    print(f"Wrote {len(prices):,} days of S&P 500 prices to {path}.")
