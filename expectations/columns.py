"""The columns that several tables share, and the trade's words for them."""

from datetime import timedelta

from expectations.description import Column, ColumnKind

NO_TIME = timedelta(0)
LEFT_OUT = "left_out"
"""The state of a component that is in the register but not in the pool."""
ON_ORDER = "on_order"
"""The state of one that is bought, and serviceable from its `ready` date."""


def listed(names: str) -> tuple[str, ...]:
    """The names in a list with commas."""
    return tuple(names.split(", "))


STATES = {
    "installed": listed("fitted, on wing, on aircraft, mounted, INST"),
    "serviceable": listed(
        "SV, SVC, SERV, OH, OHC, overhauled, NE, new, NS, FN, RP, repaired, RFI, spare, in stock"
    ),
    "unserviceable": listed("U/S, UNS, UNSV, unserv, AR, as removed, removed, awaiting repair, core"),
    "to_workshop": listed("to shop, to repair, in transit to workshop, in transit to shop"),
    "in_repair": listed(
        "in overhaul, under repair, under overhaul, at repair, in shop, in workshop, in work, WIP"
    ),
    "from_workshop": listed("from shop, from repair, in transit from workshop, in transit from shop"),
    ON_ORDER: listed("ordered, on purchase order"),
    LEFT_OUT: listed("scrapped, scrap, BER, beyond economic repair, quarantined, quarantine, QUAR"),
}

SYSTEM = Column(
    "system",
    ColumnKind.TEXT,
    "A system in `systems`.",
    required=True,
    aliases=listed("A/C Reg, Aircraft Reg, Reg, Registration, Tail, Tail No."),
    last_resorts=listed("A/C, Aircraft, Unit, Vehicle, Asset, Machine, Installed on"),
)
TYPE = Column(
    "type",
    ColumnKind.TEXT,
    "A type in `component_types`.",
    required=True,
    aliases=listed("P/N, Part No., Component type"),
    last_resorts=("Part",),
)
SERIAL = Column(
    "serial",
    ColumnKind.TEXT,
    "Unique within its type.",
    required=True,
    aliases=listed("S/N, Serial No., Ser. No."),
)
POSITION = Column("position", ColumnKind.TEXT, "Its place on the system.", aliases=("Pos.",))
WORKSHOP = Column("workshop", ColumnKind.TEXT, "A workshop in `workshops`.", required=True, aliases=("Shop",))
START = Column(
    "start",
    ColumnKind.TIME,
    "The first day.",
    required=True,
    aliases=listed("Start date, Start time"),
    last_resorts=("From",),
)
END = Column(
    "end",
    ColumnKind.END,
    "The last day.",
    required=True,
    aliases=listed("End date, End time"),
    last_resorts=("Until", "To"),
)
SINCE = Column(
    "since",
    ColumnKind.TIME,
    "When it entered that state.",
    required=True,
    may_be_blank=True,
    may_be_unknown=True,
    aliases=listed(
        "Date of Installation, Installation date, Install date, Date installed, Inst. date, "
        "Date fitted, Status date"
    ),
)
AS_OF = Column("as_of", ColumnKind.TIME, "When the register was exported.", aliases=("As at", "Export date"))
REPAIR_TIME = Column(
    "repair_time", ColumnKind.DURATION, "How long a repair holds a line.", required=True, positive=True
)
YES_OR_NO = {"yes": listed("y, true, 1, x"), "no": listed("n, false, 0")}
OWN_GUARANTEE = (
    Column("turnaround_due", ColumnKind.DURATION, "Its guaranteed time, in place of the type's."),
    Column("late_penalty", ColumnKind.NUMBER, "For each step late, in place of the type's."),
    Column("early_penalty", ColumnKind.NUMBER, "For each step early, in place of the type's."),
)
TRANSPORT = (
    Column("transport_in", ColumnKind.DURATION, "The way there, if any.", default=NO_TIME),
    Column("transport_out", ColumnKind.DURATION, "The way back, if any.", default=NO_TIME),
)
