"""The stored notebooks are whole and clean. `make notebooks` executes them, which is too slow to do here."""

import re
from pathlib import Path

import nbformat
import pytest

from scripts import run_notebooks

FOLDER = Path(__file__).parent.parent / "notebooks"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_was_run_from_top_to_bottom_and_its_links_work(path):
    cells = nbformat.read(path, as_version=4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    outputs = [output for cell in code for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or re.search(r"[\r\x1b]|\.py:\d", o.get("text", ""))]
    prose = " ".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert all((FOLDER / link).exists() for link in re.findall(r"\]\(([^):]+)\)", prose))
    assert path.name in (FOLDER / "README.md").read_text()


def test_the_folder_is_small():
    assert 0 < sum(path.stat().st_size for path in NOTEBOOKS) < 4_000_000


def test_notebooks_are_chosen_by_parts_of_their_names():
    assert run_notebooks.choose(FOLDER, ["tails", str(NOTEBOOKS[0])]) == [NOTEBOOKS[0], NOTEBOOKS[2]]
    with pytest.raises(SystemExit, match="01_first_mixture_ar"):
        run_notebooks.choose(FOLDER, ["nothing"])


def test_warnings_are_kept_and_a_path_in_an_output_is_refused(tmp_path):
    def written(source):
        nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), tmp_path / "a.ipynb")
        return tmp_path / "a.ipynb"

    run_notebooks.run(path := written("import warnings; warnings.warn('careful')"))
    assert nbformat.read(path, as_version=4).cells[0].outputs[0].text == "UserWarning: careful\n"
    before = written("import sys; sys.executable").read_bytes()
    with pytest.raises(ValueError, match="holds the path"):
        run_notebooks.run(path)
    assert path.read_bytes() == before
