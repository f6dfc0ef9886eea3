"""The tables that say where repairs are done."""

from dataclasses import replace

from expectations.columns import END, REPAIR_TIME, START, TRANSPORT, TYPE, WORKSHOP
from expectations.description import Column, ColumnKind, Table

WORKSHOPS = Table(
    "workshops",
    "Several workshops, in place of the one in `fleet.toml`.",
    (
        replace(WORKSHOP, meaning="Its name."),
        Column(
            "lines",
            ColumnKind.COUNT,
            "How many repairs it holds at once; blank for a vendor.",
            required=True,
            may_be_blank=True,
        ),
        Column(
            "closed",
            ColumnKind.TEXT,
            "As in `Sat Sun 2027-12-24`, or `never`; `[workshop] closed` if blank.",
            longest=10_000,
            wraps=True,
        ),
    ),
    key=("workshop",),
)

REPAIR_OPTIONS = Table(
    "repair_options",
    "Which workshops repair a type. A type with no rows can go to any, at its own times.",
    (
        TYPE,
        WORKSHOP,
        REPAIR_TIME,
        *TRANSPORT,
        Column(
            "cost",
            ColumnKind.NUMBER,
            "For each repair started.",
            default=0.0,
            aliases=("Price", "Repair cost"),
        ),
    ),
    key=("type", "workshop"),
)

CAPACITY = Table(
    "capacity",
    "Another number of lines for some dates. Where rows overlap, the lowest wins.",
    (
        replace(WORKSHOP, required=False, meaning="A workshop in `workshops`; the first if blank."),
        START,
        END,
        Column("lines", ColumnKind.COUNT, "In place of the workshop's own.", required=True),
    ),
)
