"""The example fleet: twelve turboprops of an imaginary regional airline."""

import csv
import re
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from data.time.units import DAY
from expectations.findings import InputError, error

FILES = Path(__file__).parent / "fleet"
START = date(2027, 3, 1)
ZONE = ZoneInfo("Europe/Stockholm")
DATE = re.compile(r"\d{4}-\d\d-\d\d")


def write_example(folder: Path, excel: bool = False, today: date | None = None) -> list[Path]:
    """Write the example. Its dates move by whole weeks, so that it starts on this week's Monday."""
    folder, today = Path(folder), today or datetime.now(ZONE).date()
    shift = today - today.weekday() * DAY - START
    texts = {
        path.name: DATE.sub(lambda found: str(date.fromisoformat(found[0]) + shift), path.read_text("utf-8"))
        for path in sorted(FILES.iterdir())
    }
    if taken := [name for name in (*texts, "fleet.xlsx") if (folder / name).exists()]:
        message = f"already holds {', '.join(taken)}, and nothing is overwritten; choose another folder"
        raise InputError([error(str(folder), message, "folder")])
    folder.mkdir(parents=True, exist_ok=True)
    tables = {Path(name).stem: texts.pop(name) for name in list(texts) if excel and name.endswith(".csv")}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    workbook = [_write_workbook(folder / "fleet.xlsx", tables)] if excel else []
    return [*(folder / name for name in texts), *workbook]


def _write_workbook(path: Path, tables: dict[str, str]) -> Path:
    import xlsxwriter

    # The file is opened here, so that a failure is an ordinary OSError.
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd"}) as book:
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for name, text in tables.items():
            sheet = book.add_worksheet(name)
            header, *rows = csv.reader(text.splitlines())
            sheet.write_row(0, 0, header, bold)
            sheet.freeze_panes(1, 0)
            for index, column in enumerate(header):
                # In a column formatted as text, Excel leaves a serial such as 02009 alone.
                is_name = column in ("serial", "type", "system", "position")
                cells = [row[index] for row in rows]
                sheet.set_column(
                    index, index, max(map(len, [column, *cells])) + 3, as_text if is_name else None
                )
                sheet.write_column(1, index, cells if is_name else list(map(_typed, cells)))
    return path


def _typed(cell: str) -> date | float | str:
    if DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell) else cell
