"""The `status` and `note` of each row in a table of fits, and how such a table is shown."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from bayesmix.errors import DataError, collect_warnings
from bayesmix.evaluation.workers import Failure
from bayesmix.results.display import Markup, card, folded

OK, DOUBTFUL, FAILED = "ok", "doubtful", "failed"
_NOTES_PRINTED = 5


@contextmanager
def doubts_of(model: object) -> Iterator[list[str]]:
    """Gathers a fit's warnings, without the model's name, which its row gives already."""
    with collect_warnings() as messages:
        yield messages
    messages[:] = [message.removeprefix(f"{model!r}: ") for message in messages]


def verdict(said: Failure | list[str]) -> dict[str, str]:
    """From a failure, or from a fit's doubts."""
    if isinstance(said, Failure):
        return {"status": FAILED, "note": str(said)}
    return {"status": DOUBTFUL if said else OK, "note": " ".join(said)}


def no_result(what: str, failures: Mapping[Any, Any]) -> Exception:
    """The error to raise when failures leave nothing to return. It keeps the first one's kind where it can."""
    name, failure = next(iter(failures.items()))
    for kind in (DataError, ValueError, TypeError):
        if failure.kind == kind.__name__:
            return kind(f"{what}. {name}: {failure.message}")
    error = RuntimeError(f"{what}. {name}: {failure}")
    error.add_note(failure.traceback)
    return error


def _notes(table: pd.DataFrame) -> list[str]:
    return [f"{label}: {note}" for label, note in table["note"].items() if note]


def as_text(title: str, table: pd.DataFrame) -> str:
    notes = _notes(table)
    if len(notes) > _NOTES_PRINTED:
        notes[_NOTES_PRINTED:] = [f"The table has {len(notes) - _NOTES_PRINTED:,} more notes."]
    body = table.drop(columns="note").to_string(float_format="{:.2f}".format, max_rows=60)
    return "\n".join([title, body, *notes])


def as_html(title: str, table: pd.DataFrame) -> str:
    noted = table.loc[table["note"] != "", ["note"]]
    shown = table.drop(columns="note")
    for name in shown.select_dtypes("float"):
        shown[name] = shown[name].map(lambda value: Markup(f"{value:,.2f}"), na_action="ignore")
    return card(title, shown, folded(f"Notes ({len(noted):,})", noted) if len(noted) else None)
