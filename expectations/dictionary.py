"""The reference of the input tables: `python -m expectations.dictionary > docs/columns.md`."""

from datetime import timedelta

from expectations.description import Column, Table
from expectations.tables import TABLES

INTRODUCTION = """# Input columns

Each table is a file such as `systems.csv`, or [any other container](files.md#containers).
Columns in **bold** must be there. No number or duration may be negative.
[Input](input.md) says what the tables mean together.

This page is written by `python -m expectations.dictionary`, from the descriptions that the reader uses.
"""


def page() -> str:
    return "\n".join([INTRODUCTION, *map(_section, TABLES)])


def _section(table: Table) -> str:
    facts = [table.meaning, "Required." if table.required else "Optional."]
    facts += (
        [f"No two rows have the same {', '.join(f'`{name}`' for name in table.key)}."] if table.key else []
    )
    facts += [f"May also be called `{alias}`." for alias in table.aliases]
    lines = [f"## {table.name}", "", " ".join(facts), "", "| column | kind | meaning | other headers |"]
    lines += ["|---|---|---|---|", *map(_row, table.columns)]
    for column in table.columns:
        if any(column.words.values()):
            lines += ["", f"| `{column.name}` | other words |", "|---|---|"]
            lines += [f"| `{word}` | {', '.join(synonyms)} |" for word, synonyms in column.words.items()]
    return "\n".join(lines) + "\n"


def _row(column: Column) -> str:
    name = f"**{column.name}**" if column.required else column.name
    kind = ", ".join(f"`{word}`" for word in column.words) or column.kind + " above 0" * column.positive
    meaning = column.meaning + " May be `UNK`." * column.may_be_unknown
    if column.default is not None:
        meaning += (
            f" Default {column.default.days if isinstance(column.default, timedelta) else column.default:g}."
        )
    return f"| {name} | {kind} | {meaning} | {', '.join((*column.aliases, *column.last_resorts))} |"


if __name__ == "__main__":
    print(page(), end="")
