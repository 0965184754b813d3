import json
import shlex
from typing import NamedTuple

import openpyxl
import pytest

from eqkit._cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str


def _refuse_constant(name):
    raise AssertionError(f"{name} is not strict JSON")


class Shell:
    """Runs commands in this process, in a folder of its own."""

    def __init__(self, folder, capsys):
        self.folder, self.capsys, self.registry = folder, capsys, None

    def write(self, content, name="data.csv", encoding="utf-8"):
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))

    def workbook(self, name="data.xlsx", **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(self.folder / name)

    def run(self, command):
        status = main(shlex.split(command), registry=self.registry)
        return Ran(status, *self.capsys.readouterr())

    def text(self, command):
        ran = self.run(command)
        assert ran.status == 0, ran.err
        return ran.out

    def json(self, command):
        return json.loads(self.text(f"{command} --json"), parse_constant=_refuse_constant)

    def error(self, command):
        """The one message of a command that must be refused as bad input."""
        ran = self.run(command)
        assert (ran.status, ran.out) == (2, ""), ran
        assert ran.err.startswith("eqkit: error: ")
        assert ran.err.count("\n") == 1
        return ran.err


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("EQKIT_TRACEBACK", raising=False)
    return Shell(tmp_path, capsys)
