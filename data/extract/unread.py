"""Names whatever holds data and is not read. What may bear on a limit or on used life is an error."""

import re
from collections.abc import Iterator, Mapping, Sequence

from data.extract.formats.source import how_to_set
from data.extract.headers import Headers
from data.extract.units import measure_of, suits, unit_named
from data.extract.values.numbers import NUMERIC
from data.extract.vocabulary import (
    bears_on_life,
    counts_use,
    holds_units,
    names_something_else,
    sense,
    speaks_of,
    states_a_limit,
)
from data.settings.sources import EXPORTS, FileSettings
from expectations.description import ColumnKind
from expectations.findings import Finding, Severity, shortened, warning
from expectations.sheet import Sheet

LIMIT_TABLES = (
    "component_types",
    "components",
    "due_list",
    "requirements",
    "compliance",
    "return_conditions",
)
"""A limit, or what counts against one, may stand in these tables."""
_ROW_NUMBERS = re.compile(r"column 1 \(no header\)|unnamed: 0|index|row|line|item|seq\w*|#", re.IGNORECASE)


def report_unread(sheet: Sheet, settings: FileSettings, doubts: Mapping[str, str] | None = None) -> None:
    """`doubts` says, of some headers, why the fleet's other tables make them matter."""
    if sheet.table.name not in EXPORTS or sheet.table.name == "removals":  # No fleet rests on these.
        sheet.notes += (
            [f"columns not read: {', '.join(sheet.unread_columns)}"] if sheet.unread_columns else []
        )
        return
    _refuse_partial_joins(sheet, settings)
    headers, harmless = Headers(sheet.table, settings), []
    reported = {finding.value for finding in sheet.findings if finding.check == "columns"}
    for header, values in sheet.unread_columns.items():
        column = headers.named_by(header)[0]
        if header in reported:
            continue
        # Where a setting has chosen between two headers, that is answered. But two dates may both bind.
        answered = column and column.name in headers.stated and column.name != "due"
        if why := not answered and (_doubt(sheet, header, values) or (doubts or {}).get(header)):
            fix = f'add "{header}" to ignore under [files.{sheet.table.name}]'
            message = f"is not read, and {why}; if it does not matter, {fix}"
            sheet.findings.append(
                Finding(Severity.ERROR, sheet.file, None, header, values[0], message, "unread")
            )
        else:
            harmless.append(header)
    for line in sheet.titles if sheet.table.name in LIMIT_TABLES else ():
        if states_a_limit([line]):
            message = f"a line outside the table is not read, and may state a limit: {shortened(line)!r}"
            sheet.findings.append(warning(sheet.file, message, "unread"))
    if harmless:
        fix = how_to_set("columns or ignore", sheet.table.name)
        message = f"columns not read: {', '.join(harmless)}; to read or to pass over them, {fix}"
        sheet.findings.append(warning(sheet.file, message, "unread"))


def _refuse_partial_joins(sheet: Sheet, settings: FileSettings) -> None:
    """A column of units that is joined to one column of numbers is likely to hold for their like too."""
    for name, headers in settings.columns.items():
        if len(headers) < 2 or name not in sheet.text or sheet.table.column(name).kind not in NUMERIC:
            continue
        units = sheet.text[name].str.extract(r"\d\s+(\D+)$").drop_nulls().unique().to_list()
        # A due list's other amounts take the unit of their row's interval.
        others = [] if name == "interval" else _bare_columns(sheet, units)
        for other in _alike(sheet, name, others, units):
            if other not in settings.units and len(settings.columns.get(other, ())) < 2:
                fix = _how_to_join(sheet, [other], headers[-1])
                message = f"has no unit, though {headers[-1]!r} gives that of {name}; {fix}"
                message += f', or if it has a unit of its own, units.{other} = "UNIT"'
                header = sheet.headers[other]
                sheet.findings.append(
                    Finding(Severity.ERROR, sheet.file, None, header, None, message, "unit")
                )


def _bare_columns(sheet: Sheet, units: Sequence[str]) -> list[str]:
    """List the columns whose bare numbers might be in one of these units, the likeliest first."""
    table = sheet.table
    named = [unit_named(text, table.meters) for text in units]
    bare = [
        column
        for column in table.columns
        if column.kind in NUMERIC and measure_of(column) and column.name in sheet.text
        if sheet.text[column.name].str.contains(r"^[\d.,' ]+$").any()
    ]
    suited = [column.name for column in bare if any(suits(unit, column) for unit in named)]
    names = suited or [column.name for column in bare if table.name != "timetable"]
    return sorted(names, key=lambda name: (not name.startswith("max_"), sheet.headers[name] == name))


def _alike(sheet: Sheet, name: str, others: Sequence[str], units: Sequence[str]) -> list[str]:
    """Pick the other columns that would be misread without the units of this one.

    Those count the same meter, or are calendar limits too. A repair time is not in its limit's months."""
    table, column = sheet.table, sheet.table.column(name)
    if all(unit.size == 1 for text in units if (unit := unit_named(text, table.meters))):
        return []
    return [
        other
        for other in others
        if other != name and measure_of(table.column(other)) == measure_of(column)
        if column.meter or (name.startswith("max_") and other.startswith("max_"))
    ]


def _how_to_join(sheet: Sheet, names: Sequence[str], units: str) -> str:
    joins = " and ".join(f'columns.{name} = ["{sheet.headers[name]}", "{units}"]' for name in names)
    return f"to join it to the numbers that it is the unit of, {how_to_set(joins, sheet.table.name)}"


def _doubt(sheet: Sheet, header: str, values: Sequence[str]) -> str | None:
    table = sheet.table
    amounts = [each for each in table.columns if each.kind in NUMERIC and measure_of(each)]
    if holds_units(header, values, table.meters) and (bare := _bare_columns(sheet, values)):
        joined = [bare[0], *_alike(sheet, bare[0], bare, values)]
        return f"holds units; {_how_to_join(sheet, joined, header)}"
    says_left = table.is_given("to_go", sheet.headers) or "next_due" in sheet.headers
    if table.name == "due_list" and says_left and counts_use(header):
        return None  # The row says what is left, which is all that counts.
    remarked = table.name in LIMIT_TABLES and states_a_limit(values)
    words = sense(header, table.meters)
    meters = words & set(table.meters)
    if table.name not in (*LIMIT_TABLES, "events"):
        if meters and words & {"max", "left"} and bears_on_life(header, values, table.meters):
            return "looks like a limit; give it in component_types"
    elif remarked or bears_on_life(header, values, table.meters):
        dates = [each for each in table.columns if each.kind is ColumnKind.TIME and not each.required]
        amounts = [each for each in amounts if not each.name.startswith("margin")]
        names = [each.name for each in amounts if each.meter in meters] or [
            each.name
            for each in (*amounts, *dates)
            if each.meter
            or each.name.startswith(("max_", "due", "done", "expires", "over", "next", "to_go", "interval"))
        ]
        fix = how_to_set(f'columns.NAME = "{header}"', table.name)
        if table.name == "components" and "max" in words:
            return "looks like a limit; give it in component_types, or read the file under [files.due_list]"
        return f"may bear on a limit or on used life; to read it as one of {', '.join(names)}, {fix}"
    return None


def fleet_doubts(sheet: Sheet, sources: Sequence[Sheet]) -> dict[str, str]:
    """The headers of a source that may be what the fleet lacks: a limit for used life, or use for a limit."""
    table, doubts = sheet.table, dict[str, str]()

    def given(name: str, *columns: str) -> bool:
        frames = (each.frame for each in sources if each.table.name == name)
        return any(frame[column].count() for frame in frames for column in columns if column in frame)

    for meter in table.meters:
        limited = given("component_types", f"max_{meter}", f"life_{meter}") or given("due_list", "interval")
        limited = limited or given("due_list", f"{meter}_interval")
        limited = limited or given("components", f"{meter}_left") or given("requirements", f"max_{meter}")
        if table.name in LIMIT_TABLES[:2] and not limited and given("components", meter, f"total_{meter}"):
            why = f"may be the limit that the register's {meter} lack; to read it as max_{meter}"
            fix = how_to_set(f'columns.max_{meter} = "HEADER"', "component_types")
            doubts |= dict.fromkeys(_numbers(sheet), f"{why}, {fix}")
        # With no column of its own, a period uses all its hours, which is safe, and one cycle, which is not.
        use = {"timetable": meter if meter != "hours" else None, "systems": f"{meter}_per_day"}.get(
            table.name
        )
        if use and limited and use not in sheet.headers and (use == meter or not given("timetable", "start")):
            for header in _numbers(sheet):
                counts = set(sheet.unread_columns[header]) - {"1", "1.0", "1.00"}
                if counts and speaks_of(header, meter, table.meters):
                    fix = how_to_set(f'columns.{use} = "{header}"', table.name)
                    doubts[header] = (
                        f"may be the use of {meter}, in which there are limits; to read it, {fix}"
                    )
    return doubts


def _numbers(sheet: Sheet) -> Iterator[str]:
    for header, values in sheet.unread_columns.items():
        numbers = [text for text in values if re.fullmatch(r"\d[\d.,:' ]*", text)]
        dated = any(re.fullmatch(r"\d+\.\d+\.\d{4}|0\d+", text) for text in numbers)
        if numbers and not dated and not names_something_else(header) and not _ROW_NUMBERS.fullmatch(header):
            yield header
