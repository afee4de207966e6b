"""HTML for notebooks. Text is escaped unless it is `Markup`, and colours follow the page's, light or dark."""

import numbers
from collections.abc import Iterable
from html import escape
from typing import Any

import pandas as pd

from bayesmix.core.check import Check
from bayesmix.data.dates import show

_STYLE = """<style>
.bayesmix{border-left:3px solid #0072B2;padding:.1em 0 .1em .9em;margin:.4em 0;line-height:1.45;overflow-x:auto}
div.bayesmix p,div.bayesmix ul{margin:.35em 0;max-width:62em}
div.bayesmix table{border-collapse:collapse;margin:.5em 0;border:0;color:inherit}
div.bayesmix table{table-layout:auto;font-variant-numeric:tabular-nums}
div.bayesmix table tr,div.bayesmix table tbody tr:nth-child(n){background:none;color:inherit}
div.bayesmix table th,div.bayesmix table td{padding:.2em .7em;border:0;text-align:right;vertical-align:top}
div.bayesmix table thead{border-bottom:1px solid #8888}
div.bayesmix table tbody tr{border-bottom:1px solid #8882}
div.bayesmix table .text{text-align:left;max-width:48em;white-space:normal}
div.bayesmix table tbody th{font-weight:500}
.bayesmix summary{cursor:pointer;opacity:.8}
.bayesmix .title{font-weight:600;font-size:1.05em}
.bayesmix .note{opacity:.75;font-size:.92em}
.bayesmix .status{padding:.05em .55em;border-radius:.8em;font-size:.88em;white-space:nowrap}
.bayesmix .status-ok{background:#009E7340}
.bayesmix .status-caution{background:#E69F0055}
.bayesmix .status-problem{background:#E0301E66;font-weight:600}
</style>"""
# The class names keep MathJax away from the dollar signs in names.
_CARD = '<div class="bayesmix tex2jax_ignore mathjax_ignore">'


class Markup(str):
    """HTML that is already safe. Joining it to other text gives a plain `str`, which will be escaped."""

    def __html__(self) -> str:
        return self


def _safe(text: Any) -> str:
    return text if isinstance(text, Markup) else escape(str(text))


def _cell(value: Any) -> str:
    if isinstance(value, bool | str) or not pd.api.types.is_scalar(value):
        return _safe(value)
    if pd.isna(value):
        return ""
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{value:,.1f}" if 1000 <= abs(float(value)) < 1e9 else f"{value:.4g}"
    return escape(show(value))


def _labels(index: pd.Index) -> list[tuple[Any, ...]]:
    """A tuple for each label, with the outer levels blank where they repeat."""
    rows = list(index) if index.nlevels > 1 else [(label,) for label in index]
    return [
        tuple("" if i < len(row) - 1 and row[: i + 1] == above[: i + 1] else part for i, part in enumerate(row))
        for row, above in zip(rows, [(), *rows], strict=False)
    ]


def _row(heads: Iterable[Any], values: Iterable[Any], is_text: Iterable[bool], tag: str = "td") -> str:
    cells = [f'<th class="text">{_cell(head)}</th>' for head in heads]
    for value, text in zip(values, is_text, strict=True):
        cells.append(f'<{tag} class="text">{_cell(value)}</{tag}>' if text else f"<{tag}>{_cell(value)}</{tag}>")
    return f"<tr>{''.join(cells)}</tr>"


def table_html(frame: pd.DataFrame, max_rows: int = 60) -> Markup:
    """A frame as an escaped table: four significant digits, blanks for missing values, the middle cut if long."""
    cut, half = len(frame) - max_rows, max_rows // 2
    shown = frame.iloc[[*range(half), *range(half + cut, len(frame))]] if cut > 0 else frame
    is_text = [any(isinstance(value, str) for value in column) for _, column in shown.items()]
    names, blank = [name or "" for name in frame.index.names], [""] * frame.index.nlevels
    levels = list(zip(*_labels(frame.columns), strict=True))
    head = [_row(names if i == len(levels) else blank, level, is_text, "th") for i, level in enumerate(levels, 1)]
    rows = zip(_labels(shown.index), shown.itertuples(index=False, name=None), strict=True)
    body = [_row(labels, values, is_text) for labels, values in rows]
    if cut > 0:
        body.insert(half, f'<tr><td class="text note" colspan="{len(blank + is_text)}">… {cut:,} more rows</td></tr>')
    return Markup(f"<table><thead>{''.join(head)}</thead><tbody>{''.join(body)}</tbody></table>")


def bounds_in_brackets(frame: pd.DataFrame) -> pd.DataFrame:
    """Each column `x` as text with its `x_lower` and `x_upper`, where it has them, so that the table stays narrow."""
    frame = frame.copy()
    for name in [name for name in frame if f"{name}_lower" in frame]:
        rows = zip(frame[name], frame.pop(f"{name}_lower"), frame.pop(f"{name}_upper"), strict=True)
        frame[name] = [
            _cell(value) + f" ({_cell(lower)} to {_cell(upper)})" * bool(lower < upper) for value, lower, upper in rows
        ]
    return frame


def _block(part: Any) -> str:
    if isinstance(part, pd.DataFrame | pd.Series):
        return table_html(pd.DataFrame(part))
    if isinstance(part, list | tuple):
        return f"<ul>{''.join(f'<li>{_safe(item)}</li>' for item in part)}</ul>" if part else ""
    return part if isinstance(part, Markup) else f"<p>{_safe(part)}</p>" if part else ""


def card(title: str, *parts: Any) -> Markup:
    """A titled block. A part is text, a list of texts, a frame, `Markup` (such as `table_html`'s), or None."""
    return Markup(f'{_CARD}{_STYLE}<div class="title">{_safe(title)}</div>{"".join(map(_block, parts))}</div>')


def note(text: str) -> Markup:
    """A paragraph in fainter type."""
    return Markup(f'<p class="note">{_safe(text)}</p>')


def folded(summary: str, *parts: Any) -> Markup:
    """Parts, as in `card`, that open on a click."""
    return Markup(f"<details><summary>{_safe(summary)}</summary>{''.join(map(_block, parts))}</details>")


def badge(status: str) -> Markup:
    """A check's status: "ok", "caution" or "problem"."""
    return Markup(f'<span class="status status-{escape(status)}">{escape(status)}</span>')


def flagged(check: Check) -> Markup:
    return Markup(f"<p>{badge(check.status)} {_safe(check.finding)} {_safe(check.advice)}</p>")


def fit_html(
    title: str, facts: list[str], notes: list[str], checks: list[Check], table: pd.DataFrame,
    regimes: pd.DataFrame | None,
) -> Markup:  # fmt: skip
    """A fit's card: its facts in a line, any doubts, and its summary without the empty columns, then any regimes."""
    if "r_hat" in table:
        table["r_hat"] = table["r_hat"].map(lambda value: Markup(f"{value:.3f}"), na_action="ignore")
    for name in table.columns.intersection(["ess_bulk", "ess_tail"]):
        table[name] = table[name].round().astype("Int64")
    filled = table.notna() & (table.astype(object) != "")
    table = table.loc[:, filled.any()]
    doubts = [flagged(check) for check in checks if check.status != "ok"]
    intervals = note("lower and upper bound a 95% interval.") if "lower" in table else None
    more = None if regimes is None else folded("Regimes, with 95% intervals", bounds_in_brackets(regimes))
    return card(title, note(" · ".join(facts)), *map(note, notes), *doubts, table, intervals, more)


def diagnosis_html(verdict: str, checks: pd.DataFrame, modes: pd.DataFrame | None, tests: pd.DataFrame) -> Markup:
    worst_first = checks["status"].map(["problem", "caution", "ok"].index).argsort(kind="stable")
    checks = checks.iloc[worst_first]
    said = (checks["finding"] + " " + checks["advice"]).str.strip()
    badges = pd.Series([badge(status) for status in checks["status"]], checks.index, dtype=object)
    details = None if tests.empty else folded("Tests on the residuals", tests)
    return card(verdict, pd.DataFrame({"status": badges, "finding": said}), modes, details)
