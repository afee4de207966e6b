"""What the commands print: results on stdout, the rest on stderr. Names are always plain text, never markup."""

import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_CALL = re.compile(r"(\b[A-Z][A-Za-z]+\((?:[^()]|\([^()]*\))*\))")  # a model as Python writes it, which --model takes
_KEYWORDS = re.compile(
    r"\b(column|date_column|date_order|decimal|missing|sheet|table|encoding|start|window"
    r"|transform|difference|season|extra_lags)="
)
_LAGS = re.compile(r"(?<=extra_lags=)\[([\d, ]+)\]")
_IN_PYTHON = {
    "bayesmix.log_returns(prices)": "--returns",
    "keep_gaps=True": "--keep-gaps",
    'give the model missing="skip"': "pass --keep-gaps",
    'missing="skip"': "--keep-gaps",
    "Take more draws": "Raise --draws",
}


class Transcript(NamedTuple):
    notes: list[str]
    warnings: list[str]


_transcripts: list[Transcript] = []


def in_options(message: str) -> str:
    """A message from the library, with its keyword arguments spelt as options."""
    pieces = _CALL.split(message)
    pieces[::2] = map(_respelt, pieces[::2])
    return "".join(pieces)


def _respelt(message: str) -> str:
    for python, option in _IN_PYTHON.items():
        message = message.replace(python, option)
    message = _LAGS.sub(lambda match: match[1].replace(" ", ""), message)
    message = _KEYWORDS.sub(lambda match: f"--{match[1].replace('_', '-')} \0", message)
    return re.sub(r" \0(?=[ .,]|$)", "", message).replace("\0", "")


def _write(text: str, *, stderr: bool = False, label: str = "", style: str = "", wrap: bool = True) -> None:
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=stderr, soft_wrap=True)
    text = _CONTROLS.sub(" ", label + text).encode(console.encoding, "replace").decode(console.encoding)
    if wrap and console.is_terminal:
        fill = textwrap.TextWrapper(console.width, subsequent_indent="  ", break_on_hyphens=False).fill
        text = "\n".join(map(fill, text.splitlines()))
    shown = Text(text)
    shown.stylize(style, 0, len(label) or None)
    console.print(shown)
    (sys.stderr if stderr else sys.stdout).flush()


def say(text: str, style: str = "") -> None:
    _write(text, style=style)


def preformatted(text: object) -> None:
    _write(str(text), wrap=False)


def table(title: str, frame: "pd.DataFrame", max_rows: int = 40) -> None:
    """Four significant digits or so, and no column that is empty."""
    frame = frame.loc[:, (frame.notna() & (frame.astype(object) != "")).any()]
    counts = {name: own.astype("string").fillna("") for name, own in frame.items() if own.dtype == "Int64"}
    _write(f"\n{title}", style="bold")
    preformatted(frame.assign(**counts).to_string(float_format=_number, na_rep="", max_rows=max_rows))


def _number(value: float) -> str:
    return f"{value:.1f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def note(text: str) -> None:
    """Something that was chosen or done for the user."""
    text = in_options(text)
    for transcript in _transcripts:
        transcript.notes.append(text)
    _write(text, stderr=True)


def warning(text: str, for_report: bool) -> None:
    for transcript in _transcripts if for_report else ():
        transcript.warnings.append(text)
    _write(in_options(text), stderr=True, label="Warning: ", style="bold yellow")


def error(text: str) -> None:
    _write(" ".join(in_options(text).splitlines()), stderr=True, label="Error: ", style="bold red")


@contextmanager
def transcript() -> Iterator[Transcript]:
    """The notes and warnings of a run, for its report."""
    _transcripts.append(Transcript([], []))
    try:
        yield _transcripts[-1]
    finally:
        _transcripts.pop()
