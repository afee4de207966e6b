"""Draw docs/images/forecast.png: the S&P 500's regimes, and a posterior forecast of its level."""

from pathlib import Path

import numpy as np
from arch.data import sp500

import bayesmix as bm
from bayesmix.results.forecast import outlook_of
from bayesmix.results.plots import forecasts, series, style

PICTURE = Path(__file__).resolve().parent.parent / "docs" / "images" / "forecast.png"


def main() -> None:
    prices = sp500.load()["Adj Close"].loc["2009":]
    posterior = bm.MarkovAR(k=2, p=0, dist="t").fit(bm.log_returns(prices), seed=1)
    forecast = posterior.forecast(130, seed=1, paths=100_000)
    chances = posterior.regime_probabilities().loc["2015-05":]
    past, future = style.time_axis(chances.index), style.time_axis(forecast.dates)

    figure, ((top,), (bottom,)) = style.new_figure(2, 1, 4.9, width=10, sharex=True, height_ratios=[4.2, 1])
    series.line_by_regime(top, past, prices[chances.index].to_numpy(), chances.to_numpy().argmax(axis=1))
    for regime, (line, name) in enumerate(zip(top.lines, ("calm", "turbulent"), strict=True)):
        line.set(linewidth=1.2, label=f"{name} (daily sd {posterior.regimes().loc[regime, 'sd']:.1f}%)")
    forecasts.bands(top, np.r_[past[-1:], future], outlook_of(forecast.to_prices(prices.iloc[-1])), prices.iloc[-1])
    series.probability_areas(bottom, np.r_[past, future], np.vstack([chances, forecast.regime_probabilities]))
    for ax in (top, bottom):
        ax.axvline(past[-1], color=style.GREY, linewidth=0.8, linestyle=":")
        ax.set_xlim(past[0], future[-1])
    top.yaxis.set_major_formatter("{x:,.0f}")
    top.legend(loc="upper left", ncols=4, frameon=False, fontsize=9)
    style.title(top, "The S&P 500: its regimes, and a posterior forecast of the next six months", 12)
    style.title(bottom, "Probability of the turbulent regime")
    figure.savefig(PICTURE, dpi=160, metadata={"Software": None}, pil_kwargs={"optimize": True})


if __name__ == "__main__":
    main()
