"""Turns a source's cells into a table's text, as its settings say: filtered, joined and filled."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from unicodedata import normalize

import polars as pl

from data.extract.formats.source import UNCALCULATED, Unreadable, how_to_set, is_among
from data.extract.headers import Assignment, Headers, key_of
from data.extract.units import measure_of, suits, unit_named
from data.extract.values.amounts import NO_LIMIT, unit_of
from data.extract.values.conventions import Reading, distinct
from data.extract.values.numbers import NUMERIC
from data.extract.values.words import BLANKS, is_unknown
from expectations.description import Column, ColumnKind
from expectations.findings import did_you_mean, shortened, warning
from expectations.sheet import Sheet

AT_MIDNIGHT = r"(?i)[T ]+(00?:00(:00(\.0+)?)?|12:00(:00)? ?am)$"
"""pandas, and many databases, have no type for a bare date."""
_FAULTY_CELLS = {
    UNCALCULATED: "is a formula that was never calculated; open the workbook and save it again",
    **dict.fromkeys(("#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"), "is a spreadsheet's error"),
}
_AMOUNT = r"^(\d{1,7}|\d{1,3}([,.' ]\d{3})+)([.,]\d+)?(:\d\d){0,2}\s*\p{L}*$"
_BETWEEN_LIMITS = re.compile(r"\s*(?:[/;|&\n]|(?<=[^\W\d]),|\bor\b)\s*|(?<=[^\W\d])\s+(?=\d)", re.IGNORECASE)


def note_skipped(sheet: Sheet, what: str, numbers: Sequence[int] | pl.Series) -> None:
    """Lists the first of these rows among the sheet's notes."""
    if len(numbers):
        more = f" and {len(numbers) - 10:,} more" if len(numbers) > 10 else ""
        sheet.notes.append(f"skipped {what}: {', '.join(map(str, numbers[:10]))}{more}")


class Selection:
    """Which cells of a source are wanted, and what becomes of them."""

    def __init__(self, sheet: Sheet, names: list[str], found: Assignment, headers: Headers) -> None:
        self.sheet, self.names, self.found, self.settings = sheet, names, found, headers.settings
        self.index = {
            header: self._index_of(header, setting)
            for setting in ("only", "skip", "fill_down")
            for header in getattr(self.settings, setting)
        }
        self.wanted = found.used | set(self.index.values())
        self.rivals = pl.DataFrame()
        """`row`, and the text of each rival by its index."""

    def select(self, cells: pl.DataFrame) -> None:
        """Fills the sheet's `text`. `cells` has `row`, and each wanted cell by its index."""
        sheet = self.sheet
        empty = pl.all_horizontal(pl.col(str(index)).is_null() for index in self.found.used)
        note_skipped(sheet, "rows with nothing in the columns that are read", cells.filter(empty)["row"])
        dittos = {str(self.index[header]) for header in self.settings.fill_down}
        cells = self._filtered(cells.filter(~empty).with_columns(pl.col(dittos).forward_fill()))
        self.rivals = cells.select("row", *{str(index) for _, index, _ in self.found.rivals})
        sheet.text = cells.select(
            "row", *(self._joined(name, at, cells) for name, at in self.found.places.items())
        )
        for name in self.found.places:
            for text, fault in _FAULTY_CELLS.items():
                if len(rows := sheet.text["row"].filter(sheet.text[name] == text)):
                    sheet.refuse(rows, name, fault)
                    sheet.text = sheet.text.with_columns(pl.col(name).replace(text, None))
        self._replace_values()
        for place, count in Counter(map(tuple, self.found.places.values())).items():
            sharing = [
                sheet.table.column(name) for name, at in self.found.places.items() if tuple(at) == place
            ]
            if count > 1 and all(each.kind in NUMERIC and measure_of(each) for each in sharing):
                self._deal(sharing)
        for column in sheet.table.columns:
            if column.lists_amounts and key_of(sheet.headers.get(column.name, "")) == column.name:
                self._deal_to_meters(column)
            if column.numbers_to and column.name in sheet.headers:
                self._part_dates_from_amounts(column.name, column.numbers_to)
        self._add_constants()

    def _index_of(self, header: str, setting: str) -> int:
        own = [index for index, name in enumerate(self.names) if key_of(name) == key_of(header)]
        if indices := own or self.found.places.get(header):
            return indices[0]
        raise Unreadable(f"has no column {header!r}, which {setting} names{did_you_mean(header, self.names)}")

    def _filtered(self, cells: pl.DataFrame) -> pl.DataFrame:
        had_rows = len(cells)
        for keeps, rules in ((True, self.settings.only), (False, self.settings.skip)):
            for header, patterns in rules.items():
                texts = cells[str(self.index[header])].fill_null("")
                dropped = [text for text in distinct(texts) if _matches(text, patterns) != keeps]
                out = texts.is_in(dropped)
                values = shortened(", ".join(text or "blank" for text in dropped[:20]), 100)
                note_skipped(self.sheet, f"rows whose {header} is {values}", cells["row"].filter(out))
                cells = cells.filter(~out)
        if had_rows and cells.is_empty():
            self.sheet.findings.append(
                warning(self.sheet.file, "only and skip leave none of its rows", "filter")
            )
        return cells

    def _joined(self, name: str, indices: list[int], cells: pl.DataFrame) -> pl.Expr:
        first, *others = (pl.col(str(index)) for index in indices)
        if not others:
            return first.alias(name)
        kind = self.sheet.table.column(name).kind
        if kind in (ColumnKind.TIME, ColumnKind.END):
            first = pl.when(others[0].is_null()).then(first).otherwise(first.str.replace(AT_MIDNIGHT, ""))
        joined = pl.concat_str(first, *others, separator=" ", ignore_nulls=True).replace("", None)
        if kind in NUMERIC:  # A unit beside no number says nothing.
            units = [
                text
                for n in indices
                for text in distinct(cells[str(n)])
                if unit_named(text, self.sheet.table.meters)
            ]
            joined = pl.when(~joined.is_in(units)).then(joined)
        return joined.alias(name)

    def _replace_values(self) -> None:
        for name, changes in self.settings.values.items():
            if name in self.found.places:
                texts = self.sheet.text[name].fill_null("")
                new = {
                    text: next((to for old, to in changes.items() if _matches(text, [old])), text) or None
                    for text in distinct(texts)
                }
                self.sheet.text = self.sheet.text.with_columns(Reading(new, {}).apply(texts, pl.String))

    def _deal_to_meters(self, column: Column) -> None:
        """Share out a cell such as `7d; 50 FH`, unless a meter has a header of its own."""
        sheet = self.sheet
        names = (f"{column.name}_{meter}" for meter in sheet.table.meters)
        shares = [name for name in names if name not in sheet.headers]
        sheet.headers |= dict.fromkeys(shares, sheet.headers[column.name])
        sheet.text = sheet.text.with_columns(pl.col(column.name).alias(name) for name in shares)
        self._deal([column, *map(sheet.table.column, shares)])

    def _deal(self, columns: list[Column]) -> None:
        """One header for several limits: each amount goes to the column that has its unit."""
        meters, texts = self.sheet.table.meters, self.sheet.text[columns[0].name]
        # Plain hours are operating hours, if there is a column for those.
        columns = sorted(columns, key=lambda column: column.kind is ColumnKind.DURATION)

        def dealt(text: str) -> list[str | None]:
            amounts: dict[str, str] = {}
            empty = NO_LIMIT.fullmatch(text) or text.casefold() in BLANKS
            for amount in [] if empty else filter(None, _BETWEEN_LIMITS.split(normalize("NFKC", text[:200]))):
                unit = unit_of(amount, meters)
                home = next((each.name for each in columns if suits(unit, each)), None)
                if not home or home in amounts:
                    if any(each.lists_amounts for each in columns):
                        raise ValueError(
                            "needs at most one duration and one amount of each meter, as in 7d; 50 FH"
                        )
                    fix = how_to_set("columns", self.sheet.table.name)
                    raise ValueError(f"needs a unit that one of {names} has; for another limit, {fix}")
                amounts[home] = amount
            return [amounts.get(each.name) for each in columns]

        names = ", ".join(each.name for each in columns)
        reading = Reading.of((text for text in distinct(texts) if not is_unknown(text)), dealt)
        reading.values |= {text: [text] * len(columns) for text in distinct(texts) if is_unknown(text)}
        reading.report(self.sheet, texts, columns[0].name)
        parts = (reading.part(n).apply(texts, pl.String).alias(each.name) for n, each in enumerate(columns))
        self.sheet.text = self.sheet.text.with_columns(parts)

    def _part_dates_from_amounts(self, dates: str, amounts: str) -> None:
        """A due list's `Next due` is a date in one row and an airframe's hours in the next."""
        sheet, cell = self.sheet, pl.col(dates)
        is_amount = cell.str.contains(_AMOUNT) & (amounts not in sheet.headers)
        if sheet.text.select(is_amount.any()).item():
            sheet.text = sheet.text.with_columns(pl.when(is_amount).then(cell).alias(amounts))
            sheet.headers[amounts] = sheet.headers[dates]
        is_date = ~is_amount & ~cell.str.contains(f"(?i)^({NO_LIMIT.pattern})$")
        sheet.text = sheet.text.with_columns(pl.when(is_date).then(cell))

    def _add_constants(self) -> None:
        sheet, constants = self.sheet, self.settings.constants
        for name in (each.name for each in sheet.table.columns if each.name in constants):
            cell = pl.col(name) if name in sheet.text else pl.lit(None, pl.String)
            sheet.text = sheet.text.with_columns(
                cell.fill_null(constants[name]).replace("", None).alias(name)
            )
            sheet.notes.append(
                f"{name}: {constants[name]} {'if blank' if name in sheet.headers else 'in every row'}"
            )
            sheet.headers.setdefault(name, name)


def _matches(text: str, patterns: Iterable[str]) -> bool:
    """A database's 1.00 is 1."""
    return is_among(text, patterns) or is_among(re.sub(r"^(\d+)[.,]0+$", r"\1", text), patterns)
