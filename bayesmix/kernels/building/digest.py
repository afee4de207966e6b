"""A fingerprint of the source that a kernel depends on, for the keys of the caches."""

import hashlib
import re
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(r"^from (bayesmix[\w.]*) import (\([^)]*\)|.*)", flags=re.MULTILINE)


@cache
def source_digest(module: str, root: Path = _ROOT) -> str:
    """A hash of a module and of every module of the package that it imports, directly or not."""
    path = root.joinpath(*module.split(".")).with_suffix(".py")
    if not path.is_file():
        return ""
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for parent, names in _IMPORT.findall(source):
        digest.update(source_digest(parent, root).encode())
        if root.joinpath(*parent.split(".")).is_dir():  # the names are modules
            for name in re.findall(r"\w+", names):
                digest.update(source_digest(f"{parent}.{name}", root).encode())
    return digest.hexdigest()[:12]
