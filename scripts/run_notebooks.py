"""Execute the notebooks in place: all of them, or those whose names contain one of the given words.

A notebook is rewritten only if every cell ran and no output holds a path of this machine.
"""

import argparse
import base64
import io
import os
import sys
import tempfile
import time
from pathlib import Path

import nbclient
import nbformat
from nbclient.exceptions import CellExecutionError
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
# Warnings stay in the output, without the path of the file that raised them.
STARTUP = "import warnings; warnings.formatwarning = lambda message, kind, *_, **__: f'{kind.__name__}: {message}\\n'"
PRIVATE = {str(ROOT), sys.prefix, sys.base_prefix, str(Path.home()), tempfile.gettempdir()} - {os.sep}


def choose(folder: Path, words: list[str]) -> list[Path]:
    paths = sorted(folder.glob("*.ipynb"))
    for word in words:
        if not any(Path(word).stem in path.stem for path in paths):
            raise SystemExit(f"No notebook matches {word!r}. There are: {', '.join(path.stem for path in paths)}.")
    return [path for path in paths if not words or any(Path(word).stem in path.stem for word in words)]


def smaller(png: str) -> str:
    """The same base64 picture with a palette, at about a third of the size."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(file := io.BytesIO(), "PNG", optimize=True)
    return base64.b64encode(file.getvalue()).decode()


def run(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    client = nbclient.NotebookClient(
        notebook, timeout=1800, kernel_name="python3", record_timing=False, coalesce_streams=True,
        extra_arguments=[f"--IPKernelApp.exec_lines={STARTUP}", "--IPKernelApp.log_level=ERROR"],
    )  # fmt: skip
    client.execute(cwd=path.parent, env={name: value for name, value in os.environ.items() if name != "MPLBACKEND"})
    for cell in notebook.cells:
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            text = str([output.get("text"), *(value for kind, value in data.items() if kind != "image/png")])
            if leaked := [place for place in PRIVATE if place + os.sep in text]:
                raise ValueError(f"The output of this cell holds the path {leaked[0]}:\n{cell.source}")
            if "image/png" in data:
                data["image/png"] = smaller(data["image/png"])
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    draft = path.with_suffix(".draft")
    nbformat.write(notebook, draft)
    draft.replace(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help='parts of file names, such as "03" or "tails"')
    failures = 0
    for path in choose(ROOT / "notebooks", parser.parse_args().names):
        began = time.monotonic()
        try:
            run(path)
            print(f"{path.name}: {time.monotonic() - began:.0f} s", flush=True)
        except (CellExecutionError, ValueError) as error:
            failures += 1
            print(f"{path.name} failed, and is unchanged.\n{error}", file=sys.stderr, flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
