"""Questions put to a whole column of text at once."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayesmix.arrays import Array

type Texts = pa.StringArray


def as_texts(cells: list[str]) -> Texts:
    return pa.array(cells, pa.string())


def matching(texts: Texts, pattern: str) -> Array:
    """Where the pattern is found. It is in RE2's syntax, whose classes hold only ASCII."""
    return pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)


def holds(texts: Texts, character: str) -> bool:
    """Whether any cell has this ASCII character."""
    data, offsets = _memory(texts)
    return bool((data[offsets[0] : offsets[-1]] == ord(character)).any())


def characters(texts: Texts, places: Array | int) -> Array:
    """Each cell's byte at a place counted from its start, or at -1 its last. 0 where it has none."""
    data, offsets = _memory(texts)
    starts, ends = offsets[:-1], offsets[1:]
    wanted = ends - 1 if isinstance(places, int) and places == -1 else starts + places
    if not data.size:
        return np.zeros(len(texts), np.uint8)
    return data.take(np.asarray(wanted, np.intp), mode="clip") * ((wanted >= starts) & (wanted < ends))


def are_digits(codes: Array) -> Array:
    return (codes >= ord("0")) & (codes <= ord("9"))


def _memory(texts: Texts) -> tuple[Array, Array]:
    """The bytes, and where each cell begins and ends among them. NumPy is far quicker on these than a pattern is."""
    _, offsets, data = texts.buffers()
    return np.frombuffer(data or b"", np.uint8), np.frombuffer(offsets, np.int32)[texts.offset :][: len(texts) + 1]


def distinct(texts: Texts) -> tuple[list[str], Array]:
    """The different texts in the order of their first appearance, and for each cell its place among them."""
    encoded = texts.dictionary_encode()
    return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()


def passing(texts: Texts, test: Callable[[str], object]) -> Array:
    """Where the test holds. It is run once for each different text."""
    cells, codes = distinct(texts)
    return np.array([bool(test(cell)) for cell in cells], dtype=bool)[codes]


def as_floats(texts: Texts) -> Array:
    return texts.cast(pa.float64()).to_numpy()


def plain_numbers(texts: Texts) -> Array | None:
    """The values, if every cell is digits with at most a decimal mark."""
    pattern = r"^\d{1,19}(?:[.,]\d+)?$"
    if not (len(texts) and matching(texts[:20], pattern).all() and matching(texts, pattern).all()):
        return None
    return as_floats(pc.replace_substring(texts, ",", ".") if holds(texts, ",") else texts)
