"""The script that calamine.py runs: it answers requests about one workbook over its pipes.

It imports nothing from the package, so that it starts at once.
"""

import io
import pickle
import sys
from collections.abc import Iterator
from itertools import islice
from typing import Any

_ROWS_PER_ANSWER = 2_000


def _send(answer: object) -> None:
    message = pickle.dumps(answer)
    sys.stdout.buffer.write(len(message).to_bytes(8) + message)
    sys.stdout.buffer.flush()


def _filled_rows(sheet: Any, most: int | None) -> Iterator[tuple[int, list[object]]]:
    if sheet.start is None:
        return
    width = sheet.end[1] + 1
    for position, row in enumerate(islice(sheet.iter_rows(), most)):
        if row.count("") < len(row):
            # Rows count from the sheet's first, but cells from its first filled column.
            yield position, [""] * (width - len(row)) + row


def _serve() -> None:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(pickle.load(sys.stdin.buffer)))
    worksheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    _send({about.name: about.visible == SheetVisibleEnum.Visible for about in worksheets})
    sheet = None
    while True:
        title, most = pickle.load(sys.stdin.buffer)
        if sheet is None or sheet.name != title:
            sheet = None  # freed before the next is loaded
            sheet = book.get_sheet_by_name(title)
        rows = _filled_rows(sheet, most)
        while batch := list(islice(rows, _ROWS_PER_ANSWER if sheet.width < 2_000 else 1)):
            _send(batch)
        _send([])


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # A dump would put the upload on disk.
    try:
        _serve()
    except BaseException as error:  # A Rust panic is not an Exception.
        # Only the kind of failure is sent, since a message can quote cells.
        _send("MemoryError" if "limit exceeded" in str(error) else type(error).__name__)
