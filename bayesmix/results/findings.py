"""A description's tests in plain words, with the families that they suggest."""

import numpy as np
import pandas as pd

from bayesmix.results.wandering import wanders

_LEVEL = 0.01  # several tests are run, so each is held to 1%


def p_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def series_findings(moments: pd.Series, p_values: pd.Series, autocorrelations: pd.DataFrame) -> list[str]:
    plain = autocorrelations["values"]
    if wanders(p_values["ADF"], plain.to_numpy()):
        remedy = "bayesmix.log_returns if it is a price, or else " * bool(moments["min"] > 0) + "its differences"
        return [
            f"The series wanders: a unit root is not rejected (ADF: {p_text(p_values['ADF'])}), so the other tests "
            f"mean little. Describe {remedy}. If its level moves in a few steps, try ChangePointAR."
        ]
    found, correlated = [], p_values["Ljung-Box"] < _LEVEL
    if clustered := p_values["Engle's ARCH"] < _LEVEL:
        test = p_text(p_values["Engle's ARCH"])
        doubt = " Strong autocorrelation alone can cause this, so check an autoregression's residuals first."
        found.append(
            f"Large moves come in clusters (Engle: {test}). Try GARCH, MSGARCH or MarkovAR."
            + doubt * bool(plain.abs().max() > 0.4)
        )
    if p_values["Jarque-Bera"] < _LEVEL:
        found.append(_shape(moments, p_text(p_values["Jarque-Bera"]), clustered))
    if correlated:
        lag = plain.abs().idxmax()
        slight = clustered and abs(plain[lag]) < 0.15
        advice = "That is slight, and clustering makes this test reject too often." if slight else "Include lags."
        if not slight and len(plain) >= 5 and plain.min() > 0.05:
            advice += " It fades slowly, as when the level shifts: see also ChangePointAR and MarkovAR."
        found.append(
            f"The values are autocorrelated (Ljung-Box: {p_text(p_values['Ljung-Box'])}), "
            f"most at lag {lag} ({plain[lag]:.2f}). {advice}"
        )
    if p_values.get("Weekday means", 1.0) < _LEVEL:
        found.append(f"The mean differs by weekday (Welch: {p_text(p_values['Weekday means'])}). Try weekdays=True.")
    return found


def _shape(moments: pd.Series, test: str, clustered: bool) -> str:
    skewness, kurtosis = moments["skewness"], moments["excess_kurtosis"]
    figures = f"(Jarque-Bera: {test}; skewness {skewness:.2f}, excess kurtosis {kurtosis:.2f})"
    side = "left" if skewness < 0 else "right"
    if kurtosis > 3 * np.sqrt(24 / moments["count"]):
        skewed = abs(skewness) > 0.4
        advice = ("Use " if clustered else "Try MAR with ") + 'dist="t"' + ', or "aep" for the skew' * bool(skewed)
        return (
            f"The tails are heavier than a normal's{f', and longer on the {side}' * bool(skewed)} {figures}. {advice}."
        )
    if abs(skewness) > 3 * np.sqrt(6 / moments["count"]):
        return f'The values are skewed to the {side} {figures}. Try MAR with two regimes, or dist="aep".'
    return f"The values are not normal, and may have several humps {figures}. Try MAR or MarkovAR with two regimes."


def joint_findings(by_series: dict[str, list[str]], correlations: pd.DataFrame) -> list[str]:
    """Each series' findings under its name, then what the series have in common."""
    pairs = np.triu(correlations.to_numpy(), 1)
    i, j = np.unravel_index(np.abs(pairs).argmax(), pairs.shape)
    found = [f"{name}: {finding}" for name, findings in by_series.items() for finding in findings]
    together = (
        f"The strongest correlation is {pairs[i, j]:.2f}, between {correlations.index[i]} and {correlations.index[j]}. "
        "MVAR, MarkovVAR and, for returns, MVGARCH model the series jointly; fit_many fits each alone."
    )
    return [*found, together]
