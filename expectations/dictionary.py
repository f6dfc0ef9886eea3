"""The manual's reference of the input tables."""

from expectations.description import Column, Table
from expectations.tables import TABLES

INTRODUCTION = """# Input columns

Each table is a file such as `systems.csv`, or [any other container](files.md#containers); [Input](input.md)
says what they mean together. Columns in **bold** must be there. Numbers are never negative, except what is
left. A quantity is a duration or an amount of a meter, as in `200d`, `5000 FH` or `80000 km`. A declared
meter has the columns that `cycles` has. Other headers are in italics, where a column first appears.

<!-- `python -m docs.generate` writes this page. -->
"""


def page() -> str:
    """The whole of docs/reference/columns.md."""
    seen: set[str] = set()
    return "\n".join([INTRODUCTION, *(_section(table, seen) for table in TABLES)])


def _section(table: Table, seen: set[str]) -> str:
    facts = [table.meaning, *["Required."] * table.required]
    facts += [f"Key: {', '.join(f'`{name}`' for name in table.key)}."] if table.key else []
    facts += [f"May also be called `{alias}`." for alias in table.aliases]
    lines = [f"## {table.name}", "", " ".join(facts), "", "| column | kind | meaning |", "|---|---|---|"]
    lines += (_row(column, seen) for column in table.columns)
    for column in table.columns:
        if any(column.words.values()):
            lines += ["", f"| `{column.name}` | other words |", "|---|---|"]
            lines += [f"| `{word}` | {', '.join(synonyms)} |" for word, synonyms in column.words.items()]
    return "\n".join(lines) + "\n"


def _row(column: Column, seen: set[str]) -> str:
    name = f"**{column.name}**" if column.required else column.name
    kind = ", ".join(f"`{word}`" for word in column.words) or column.kind + " above 0" * column.positive
    meaning = column.meaning + " Or `UNK`." * column.may_be_unknown
    if isinstance(column.default, int | float):
        meaning += f" Default {column.default:g}."
    others = ", ".join((*column.aliases, *column.last_resorts))
    if others and others not in seen:
        seen.add(others)
        meaning += f" *{others}*"
    return f"| {name} | {kind} | {meaning} |"
