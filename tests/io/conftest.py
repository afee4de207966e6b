import openpyxl
import pytest

import bayesmix as bm


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="prices.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return tmp_path / name

    return saved


@pytest.fixture
def read(saved):
    def read(content, *args, saved_as="utf-8", **options):
        return bm.read_series(saved(content, encoding=saved_as), *args, **options)

    return read


@pytest.fixture
def book(tmp_path):
    def book(**sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for name, rows in sheets.items():
            sheet = made.create_sheet(name)
            for row in rows:
                sheet.append(row)
        made.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return book
