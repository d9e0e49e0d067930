"""A small study in memory, and short ways to tell it a sheet."""

import io

import openpyxl

from asktell_imfwa import IMFWA, Choice, Integer, Problem, Real
from asktell_imfwa.adapters.formats.sheets.answers import answer_columns, read_sheet_answers
from asktell_imfwa.adapters.formats.sheets.reading import read_table

PROBLEM = Problem(
    variables={"length": Real(0, 1), "turns": Integer(1, 9), "core": Choice(["air", "soft iron"])},
    objectives={"loss": "min", "gain": "max"},
)
DESIGNS = [
    {"length": 0.123456789012345, "turns": 3, "core": "air"},
    {"length": 0.87654321, "turns": 7, "core": "soft iron"},
    {"length": 0.5031, "turns": 1, "core": "air"},
]


def asked(problem=PROBLEM, designs=DESIGNS):
    optimizer = IMFWA(problem, seed=1, effort="quick")
    optimizer.enqueue(designs)
    optimizer.ask(len(designs))
    return optimizer


def answers_in(sheet, optimizer=None, *, decimal=None, replace=False, extras=False, name=None):
    history = (optimizer or asked()).history()
    data = sheet.encode() if isinstance(sheet, str) else sheet
    table = read_table(data, answer_columns(history.problem), name)
    return read_sheet_answers(table, history, decimal, replace=replace, extras=extras)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        page.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
