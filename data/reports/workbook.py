"""plan.xlsx: the work list."""

from collections.abc import Iterator
from io import BytesIO
from itertools import zip_longest
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection
from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from data.reports import wording
from data.reports.crews import CrewWork
from data.reports.notices import notices
from data.reports.queries import Tables, read_tables
from expectations.findings import shortened

_WIDEST_COLUMN = 90
"""In characters, about a screen's width."""
_WIDEST_TASK = 44
"""In characters. Longer text wraps, so that a list fits a screen and a crew's list a page."""
_LINE_HEIGHT = 16
"""In points, for each line of wrapped text."""
_LONGEST_TEXT = 32_000
"""A little under what a cell holds, which leaves room for the markup of rich text."""
_MONEY = {
    "Budget": "budget",
    "Spend": "spend",
    "Life thrown away": "life_lost",
    "Shortage risk": "shortage_risk",
    "Saving against replacing when due": "saving",
}
_ONLY_WITH_ROWS = (
    "Retirements",
    "Orders",
    "On wing",
    "Margin",
    "Risk",
    "Budget",
    "Workshop statements",
    "What-ifs",
)
_HEADER = {"bold": True, "font_color": "white", "bg_color": "#1C2733"}


def write_workbook(connection: DuckDBPyConnection, path: Path) -> None:
    """Today's lists, a summary, and the whole plan."""
    status = read_tables(connection, "status")
    summary = pl.DataFrame(list(_summary(status)), schema=["Item", "Detail"], orient="row")
    lists = {"Summary": summary, **read_tables(connection, "sheets"), **read_tables(connection, "lists")}
    lists["Risk"] = lists["Risk"].pivot("week", index="Type").rename({"Type": "Chance of running out, %"})
    content = BytesIO()
    with Workbook(content, {"in_memory": True}) as workbook:
        _add_today(workbook, CrewWork.read(connection), status)
        for name, table in lists.items():
            if table.height or name not in _ONLY_WITH_ROWS:
                filled = (each for each in table if each.count() or not each.name.startswith("Part number"))
                _add_list(workbook, name, table.select(filled))
    path.write_bytes(content.getvalue())


def _summary(status: Tables) -> Iterator[tuple[str, str | None]]:
    last_run = status["last_run"].row(0, named=True)
    yield "Fleet", last_run["fleet"]
    for notice in notices(status):
        yield notice.headline, notice.detail
    for plan in status["plan"].to_dicts():
        yield "Period", wording.period(plan["horizon_start"], plan["last_moment"])
        yield "Plan", f"Plan {plan['plan_id']}, made on {wording.timed(plan['made_at'])}"
        yield "Time zone", plan["timezone"]
        for item, figure in _MONEY.items():
            if plan["has_prices"] and (plan[figure] or 0) > 0:
                yield item, wording.number(plan[figure])
    yield "Written by", f"Run {last_run['run_id']}, {wording.timed(last_run['finished_at'])}"
    for table, item in (("violations", "Broken rule"), ("remedies", "Remedy"), ("assumptions", "Assumed")):
        for message in status[table]["message"]:
            yield item, message


def _add_today(workbook: Workbook, work: CrewWork, status: Tables) -> None:
    """Each crew's list prints on pages of its own, under the warnings."""
    sheet, lists = _add_sheet(workbook, "Today"), work.lists()
    run_id, width = work.run["run_id"], max(table.width for table in lists.values())
    title = workbook.add_format({"bold": True, "font_size": 14})
    warning = workbook.add_format({"font_color": "#A33A00", "bold": True, "text_wrap": True, "valign": "top"})
    sheet.write(0, 0, f"Work for {wording.period(work.first, work.last)}, as of run {run_id}", title)
    doubts = [f"{each.headline} {each.detail}" for each in notices(status) if each.tone != "good"]
    for row, doubt in enumerate(doubts, start=1):
        sheet.merge_range(row, 0, row, width - 1, "", warning)
        sheet.write(row, 0, doubt, warning)
        sheet.set_row(row, _LINE_HEIGHT * (1 + len(doubt) // (_WIDEST_COLUMN + _WIDEST_TASK)))
    sheet.repeat_rows(0, len(doubts))
    row, starts, widths = len(doubts) + 2, [], []
    for crew, table in lists.items():
        starts += [row] * bool(table.height)
        sheet.write(row, 0, crew if table.height else f"{crew}: nothing to do", title)
        widths.append(
            _write_table(workbook, sheet, table, row + 1, shares_columns=True) if table.height else []
        )
        row += table.height + 3
    for index, needed in enumerate(zip_longest(*widths, fillvalue=0)):
        sheet.set_column(index, index, max(needed))
    sheet.set_h_pagebreaks(starts[1:])


def _add_list(workbook: Workbook, name: str, table: pl.DataFrame) -> None:
    sheet = _add_sheet(workbook, name)
    for index, width in enumerate(_write_table(workbook, sheet, table)):
        sheet.set_column(index, index, width)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, table.height, table.width - 1)
    sheet.repeat_rows(0)


def _add_sheet(workbook: Workbook, name: str) -> Worksheet:
    sheet = workbook.add_worksheet(name)
    sheet.add_write_handler(str, _write_text)
    sheet.ignore_errors({"number_stored_as_text": "A:Z"})
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.set_footer("&L&A&RPage &P of &N")
    return sheet


def _write_table(
    workbook: Workbook, sheet: Worksheet, table: pl.DataFrame, row: int = 0, shares_columns: bool = False
) -> list[int]:
    """Returns the width that each column needs."""
    header, widths = workbook.add_format(_HEADER), []
    widest = _WIDEST_TASK if shares_columns else _WIDEST_COLUMN
    for index, column in enumerate(table):
        cell_format = _cell_format(column)
        texts = [cell_format] if column.dtype.is_temporal() else wording.cells(column.unique())
        longest = max(map(len, texts), default=0) + 2
        # The header needs room for its filter button.
        widths.append(min(max(longest, len(column.name) + 4), widest))
        style = {"num_format": cell_format, "text_wrap": longest > widest, "valign": "top"}
        style |= {"align": "left", "bottom": 4} if shares_columns else {}
        sheet.write(row, index, column.name, header)
        sheet.write_column(row + 1, index, column.to_list(), workbook.add_format(style))
    return widths


def _cell_format(column: pl.Series) -> str:
    if column.dtype.is_numeric():
        return f"#,##0.{'0' * wording.decimals(column)}".rstrip(".")
    if column.dtype.is_temporal():
        return "ddd d mmm yyyy" + (" hh:mm" if wording.has_times(column) else "")
    return "@"


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Format) -> int:
    """XlsxWriter would make formulas and links of some text, and take <r>…</r> for its own XML."""
    # It would also give up on the rest of the column after a text that is too long.
    text = shortened(text, _LONGEST_TEXT)
    if text.startswith("<r>"):
        return sheet.write_rich_string(row, column, "<", "r", text[2:], style)
    return sheet.write_string(row, column, text, style)
