"""The code in the README and the manual runs, and the manual matches the package."""

import re
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import bayesmix as bm
from bayesmix import limits
from bayesmix.cli import main
from scripts import demo, reference

ROOT = Path(__file__).parents[1]
PICTURE = ROOT / "docs" / "images" / "forecast.png"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def code(page):
    return re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)


def name(page):
    return str(page.relative_to(ROOT))


@pytest.mark.usefixtures("registrations_undone")
@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
@pytest.mark.parametrize("page", list(filter(code, PAGES)), ids=name)
def test_the_code_runs(page, tmp_path, monkeypatch):
    """As written, but with shorter default chains."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bm.Model.fit, "__defaults__", (None, 200, 2, None, False))
    monkeypatch.setattr(bm.Model.fit, "__kwdefaults__", bm.Model.fit.__kwdefaults__ | {"tune": 100, "retries": 0})
    names = {"__name__": "__main__"}
    for block in code(page):
        exec(compile(block, name(page), "exec"), names)
    plt.close("all")
    assert names["bm"] is sys.modules["bayesmix"]


@pytest.mark.parametrize("page", [*PAGES, *sorted((ROOT / "models").glob("*.md"))], ids=name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text(page), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_names_everything_public():
    page = text(ROOT / "docs" / "api.md")
    members = [member for owner in (bm.Model, bm.PointFit, bm.Posterior, bm.Forecast) for member in dir(owner)]
    public = [word for word in (*bm.__all__, *members) if not word.startswith("_")]
    assert [word for word in public if not re.search(rf"`{word}\b", page)] == []


def test_the_limits_page_has_the_limits():
    page = text(ROOT / "docs" / "limits.md")
    counts = {key: value for key, value in vars(limits).items() if key.isupper() and not key.endswith("BYTES")}
    assert [key for key, value in counts.items() if f" {value:,} |" not in page] == []


@pytest.mark.filterwarnings("ignore::bayesmix.FitWarning")
def test_the_demo_runs_the_readmes_code_and_its_command(tmp_path, monkeypatch):
    """With point fits in place of posteriors, which the README's own test samples."""
    (tmp_path / "README.md").write_text(text(ROOT / "README.md").replace(").fit(", ").fit_em("), encoding="utf-8")
    monkeypatch.setattr(demo, "ROOT", tmp_path)
    monkeypatch.setattr(demo, "command", lambda words: main([*words, "--method", "em"]))
    monkeypatch.chdir(tmp_path)
    assert demo.main() == 0
    assert plt.imread(tmp_path / "demo" / "forecast.png").shape[:2] == plt.imread(PICTURE).shape[:2]
    assert (tmp_path / "demo" / "result" / "report.html").is_file()
    plt.close("all")


def test_the_reference_is_what_the_docstrings_say():
    stale = [page.name for page, wanted in reference.pages().items() if text(page) != wanted]
    assert not stale, "Run make reference."
