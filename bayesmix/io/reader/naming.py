"""Which of several columns or series the user means by a name."""

import difflib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence

from bayesmix.data.date_words import fold
from bayesmix.errors import DataError
from bayesmix.io.reader.grid import listed, quoted
from bayesmix.io.reader.words import words


def meant_by(wanted: str, names: Sequence[str], aliases: Mapping[int, list[str]]) -> list[int]:
    """The positions that fit most closely. So "Niger" is never Nigeria, and "Guinea" is not Guinea-Bissau."""
    for fits in _tests(wanted):
        if found := [position for position, name in enumerate(names) if fits(name, aliases.get(position, []))]:
            return found
    return []


def _tests(wanted: str) -> Iterator[Callable[[str, list[str]], bool]]:
    folded, own = fold(wanted), words(wanted)
    yield lambda name, others: name == wanted
    yield lambda name, others: fold(name) == folded
    yield lambda name, others: wanted in others
    yield lambda name, others: folded in map(fold, others)
    if not own:
        return
    yield lambda name, others: "".join(words(name)) == "".join(own)
    yield lambda name, others: _made_of(set(own), others)
    yield lambda name, others: _made_of(set(own), [piece for other in others for piece in re.split("[,:;|]", other)])
    yield lambda name, others: set(own) <= set(words(name))
    yield lambda name, others: set(own) <= {word for label in (name, *others) for word in words(label)}


def _made_of(own: set[str], labels: list[str]) -> bool:
    """Whether these words are those of some of the labels, each in full."""
    return own == {word for label in labels if own.issuperset(words(label)) for word in words(label)}


def unknown(wanted: str | int, names: Sequence[str], kind: str = "column", option: str = "column") -> DataError:
    close = difflib.get_close_matches(str(wanted), names[:20_000], n=1)
    hint = f" Did you mean {quoted(close[0])}?" if close else ""
    return DataError(f"There is no {kind} {wanted!r}. Pass {option}= with one of {listed(names)}.{hint}")


def ambiguous(wanted: str | int, names: Sequence[str], option: str = "column") -> DataError:
    return DataError(f"{wanted!r} could be any of {listed(names)}. Pass {option}= with one of them.")
