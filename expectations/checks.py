"""Checks as data, so that Polars and Great Expectations can both run them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import polars as pl

from expectations.description import ColumnKind
from expectations.findings import MOST_FINDINGS, Severity
from expectations.sheet import Sheet


@dataclass(frozen=True)
class Present:
    """There is a value."""


@dataclass(frozen=True)
class Unique:
    """No other row has the value."""


@dataclass(frozen=True)
class AtLeast:
    """The value is no less than this, or if `strictly` above it."""

    least: float = 0
    strictly: bool = False


@dataclass(frozen=True)
class Among:
    """The value is one of these."""

    values: Sequence[object]


Expectation = Present | Unique | AtLeast | Among
HOLDS = Among([True])


@dataclass(frozen=True, eq=False)
class Check:
    """`subject` must meet the expectation in the rows `where` it applies. Only `Present` minds a null."""

    name: str
    column: str
    """The cell that a finding points at."""
    expectation: Expectation
    message: str | Callable[[str], str]
    subject: pl.Expr | None = None
    """The column itself, if None."""
    where: pl.Expr = field(default_factory=lambda: pl.lit(True))
    severity: Severity = Severity.ERROR


def column_checks(sheet: Sheet) -> list[Check]:
    """List the checks that follow from the table's description."""
    checks = []
    for column in sheet.table.columns:
        name = column.name
        if name not in sheet.headers:
            continue
        if column.required and not column.may_be_blank:
            checks.append(Check("present", name, Present(), "needs a value"))
        if (
            column.kind
            in (
                ColumnKind.NUMBER,
                ColumnKind.COUNT,
                ColumnKind.HOURS,
                ColumnKind.DURATION,
                ColumnKind.QUANTITY,
            )
            and not column.signed
        ):
            message = "must be above zero" if column.positive else "cannot be negative"
            number = pl.col(name).to_physical().cast(pl.Float64).fill_nan(None)
            checks.append(Check("range", name, AtLeast(0, column.positive), message, number))
    if key := sheet.table.key:
        needed = [name for name in key if sheet.table.column(name).required]
        shared = [name for name in key[:-1] if name in sheet.headers]
        message = "is there more than once" + (f" with the same {', '.join(shared)}" if shared else "")
        complete = pl.all_horizontal(pl.col(needed).is_not_null()) & ~pl.col("row").is_in(
            sheet.unread_rows(*key).implode()
        )
        checks.append(Check("unique", key[-1], Unique(), message, together(*key), complete))
    return checks


def refusing(name: str, column: str, faults: Iterable[tuple[int, str]]) -> Iterator[Check]:
    """Make checks of faults that were found row by row. Each fault is a row's number and a message."""
    rows = defaultdict(list)
    for row, message in islice(faults, MOST_FINDINGS):
        rows[message].append(row)
    for message, numbers in rows.items():
        yield Check(name, column, HOLDS, message, ~pl.col("row").is_in(numbers))


def together(*columns: str) -> pl.Expr:
    """A number that is the same in rows that agree in all these columns."""
    cells = (pl.col(name).to_physical().cast(pl.String).fill_null("") for name in columns)
    return pl.concat_str(cells, separator="\0").rank("dense")


def is_row_of(frame: pl.DataFrame, *columns: str) -> pl.Expr:
    """Whether `frame` has a row that agrees in all these columns."""
    key = pl.concat_str(columns, separator="\0")
    return key.is_in(frame.select(key).to_series().implode())


def letters_of(column: str) -> pl.Expr:
    """A name without its case, spaces and punctuation."""
    return pl.col(column).str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\W_]", "")
