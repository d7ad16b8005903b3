"""A script that turns a workbook on standard input into JSON on standard output.

It runs in a process of its own because calamine allocates whatever a damaged file declares, and a
failed allocation ends the process. It imports nothing of varzoo's, so that it starts at once.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

MEMORY = 4 * 2**30
"""The bytes that the reader may allocate, so that a damaged file cannot exhaust the machine."""


def describe(content: bytes, wanted: str | int | None, max_cells: int) -> dict[str, Any]:
    """The names of all worksheets, and the extent and cells of those wanted."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    names = [each.name for each in sheets]
    visible = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
    found = {}
    chosen = visible if wanted is None else _named(names, wanted)
    for name in chosen:
        sheet = book.get_sheet_by_name(name)
        rows, columns = (last + 1 for last in sheet.end or (-1, -1))
        cells = []
        if rows * columns <= max_cells:
            cells = sheet.to_python(skip_empty_area=False)
        found[name] = {"extent": (rows, columns), "cells": cells}
    return {"names": names, "sheets": found}


def _named(names: list[str], wanted: str | int) -> list[str]:
    if isinstance(wanted, str):
        if wanted in names:
            return [wanted]
        alike = [name for name in names if name.strip().lower() == wanted.strip().lower()]
        if alike:
            return alike[:1]
    return [name for position, name in enumerate(names) if str(position) == str(wanted)]


def main() -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        result = describe(sys.stdin.buffer.read(), *json.loads(sys.argv[1]))
    except Exception as error:
        result = {"error": str(error)}
    sys.stdout.write(json.dumps(result, default=str))


if __name__ == "__main__":
    main()
