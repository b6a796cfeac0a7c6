"""The cells of an Excel workbook."""

import warnings
from pathlib import Path

from fabcn.errors import StudyError
from fabcn.inputs.formats import unpacked_size
from fabcn.inputs.numerals import Cell
from fabcn.inputs.table import Row
from fabcn.inputs.text import check_size, normalised


def read_sheets(path: Path, limit: int) -> dict[str, list[Row]]:
    """The rows that are not empty, of each visible sheet. A formula gives its saved value."""
    import openpyxl

    check_size(path, unpacked_size(path), limit)
    sheets = {}
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it drops
            for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # some programs state them wrongly
                sheets[sheet.title] = [
                    Row(number, [_content(cell.value, cell.number_format) for cell in cells])
                    for number, cells in enumerate(sheet.iter_rows(), 1)
                    if any(cell.value is not None for cell in cells)
                ]
    except Exception as error:  # the library has many ways to say that a file is damaged
        raise StudyError(f"cannot read {path} as a workbook: {error}") from None
    return sheets


def _content(value: object, number_format: str | None) -> Cell:
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return normalised(str(value)).strip()
    shown_as = (number_format or "").replace('"%"', "").replace('" %"', "").replace("\\%", "")
    if "%" in shown_as:  # the user sees 28%, where the file has 0.28
        return f"{100 * value:.14e}%"
    return value
