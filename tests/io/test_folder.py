"""Results are replaced together or not at all, and other people's files are left alone."""

import itertools
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest

from bayesmix.io.folder import ResultFolder
from bayesmix.io.spreadsheet import as_csv

FIRST = {"a.csv": b"1", "same.csv": b"", "stale.csv": b"1", "report.html": b"1"}
SECOND = {"a.csv": b"2", "same.csv": b"", "extra.csv": b"2", "report.html": b"2"}
NOTES = {"notes.txt": b"mine"}


def write(path, files, kind="fit"):
    ResultFolder(path, kind, files).write(files)


def seen(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if not file.name.startswith(".")}


@pytest.fixture
def out(tmp_path):
    write(tmp_path / "deep" / "out", FIRST)
    (tmp_path / "deep" / "out" / "notes.txt").write_bytes(b"mine")
    return tmp_path / "deep" / "out"


def test_a_new_result_replaces_the_old_one_only(out):
    write(out, SECOND)
    assert seen(out) == SECOND | NOTES
    assert len(list(out.glob(".*"))) == 1


@pytest.mark.parametrize(("name", "cause"), [("a.csv", "changed since"), ("extra.csv", "not written by bayesmix")])
def test_a_users_file_is_never_overwritten(out, name, cause):
    (out / name).write_bytes(b"mine")
    with pytest.raises(FileExistsError, match=cause):
        ResultFolder(out, "fit", SECOND)
    assert seen(out) == FIRST | NOTES | {name: b"mine"}


def test_an_edited_file_is_not_removed_as_stale(out):
    (out / "stale.csv").write_bytes(b"edited")
    write(out, SECOND)
    assert seen(out)["stale.csv"] == b"edited"


def test_another_commands_results_are_kept(out):
    with pytest.raises(FileExistsError, match="results of bayesmix fit"):
        write(out, {"moments.csv": b""}, "describe")


def test_a_failure_while_writing_keeps_the_earlier_result(out):
    def fail(path):
        path.write_bytes(b"half")
        raise OSError("disk full")

    with pytest.raises(OSError, match="disk full"):
        write(out, SECOND | {"report.html": fail})
    assert seen(out) == FIRST | NOTES


def test_an_interruption_at_any_move_is_undone(out, monkeypatch):
    rename = Path.rename
    for fatal in range(10):  # five files out and five in
        moves = itertools.count()

        def interrupted(source, target, moves=moves, fatal=fatal):
            if next(moves) == fatal:
                raise KeyboardInterrupt
            return rename(source, target)

        monkeypatch.setattr(Path, "rename", interrupted)
        with pytest.raises(KeyboardInterrupt):
            write(out, SECOND)
        assert seen(out) == FIRST | NOTES


def test_a_kill_at_any_move_shows_no_mix_and_the_next_run_restores(out, tmp_path, monkeypatch):
    rename, copies = os.rename, []

    def copying(source, target):  # what a process that was killed here would leave
        rename(source, target)
        copies.append(shutil.copytree(out, tmp_path / str(len(copies))))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying)
        write(out, SECOND)
    assert len(copies) == 10
    for copy in copies:
        left = seen(copy)
        assert any(left.items() <= (run | NOTES).items() for run in (FIRST, SECOND))
        assert "report.html" not in left or left in (FIRST | NOTES, SECOND | NOTES)
        ResultFolder(copy, "fit", SECOND)
        assert seen(copy) == (SECOND if copy is copies[-1] else FIRST) | NOTES


def test_csv_text_cannot_run_as_a_formula():
    frame = pd.DataFrame({"=1+1": [-1.5, 2], "b": ["@x", "ราคา"]}, pd.Index(["+a", "-b"], name="=n"))
    assert as_csv(frame).decode() == "\ufeff'=n,'=1+1,b\n'+a,-1.5,'@x\n'-b,2.0,ราคา\n"
