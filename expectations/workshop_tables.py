"""The tables that say where repairs are done."""

from dataclasses import replace

from expectations.columns import END, OWN_GUARANTEE, REPAIR_TIME, START, TRANSPORT, TYPE, WORKSHOP, YES_OR_NO
from expectations.description import Column, ColumnKind, Table
from models.domain.terms import Contract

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
        Column(
            "contract",
            ColumnKind.WORD,
            "Its own, in place of the plan's. Under `availability` it is fined nothing.",
            words={contract.value: () for contract in Contract},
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
        replace(REPAIR_TIME, required=False, meaning="How long a repair holds a line. An exchange has none."),
        *TRANSPORT,
        Column(
            "cost",
            ColumnKind.NUMBER,
            "For each repair started.",
            default=0.0,
            aliases=("Price", "Repair cost"),
        ),
        *OWN_GUARANTEE,
        Column(
            "exchange",
            ColumnKind.WORD,
            "Whether another serial comes back, `transport_out` after this one is sent. Default `no`.",
            words={**YES_OR_NO, "yes": (*YES_OR_NO["yes"], "exchange")},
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
