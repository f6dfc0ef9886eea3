"""The tables of a fleet folder."""

from dataclasses import replace
from functools import cache

from expectations.columns import (
    AS_OF,
    END,
    OWN_GUARANTEE,
    POSITION,
    REPAIR_TIME,
    SERIAL,
    SINCE,
    START,
    STATES,
    SYSTEM,
    TRANSPORT,
    TYPE,
    WORKSHOP,
    listed,
)
from expectations.description import Column, ColumnKind, Table
from expectations.due_list import DUE_LIST, beside_due_list
from expectations.meters import BUILT_IN, meter_columns
from expectations.programme_tables import COMPLIANCE, REQUIREMENTS
from expectations.workshop_tables import CAPACITY, REPAIR_OPTIONS, WORKSHOPS


def _metered(table: Table, meters: tuple[str, ...] = BUILT_IN) -> Table:
    added = (
        each for meter in meters if meter not in table.meters for each in meter_columns(table.name, meter)
    )
    return replace(table, columns=(*table.columns, *added), meters=meters)


SYSTEMS = _metered(
    Table(
        "systems",
        "One row for each aircraft, train, turbine or machine.",
        (
            replace(SYSTEM, meaning="Its name."),
            Column(
                "occasion_cost",
                ColumnKind.NUMBER,
                "Paid once for each step with any replacement.",
                required=True,
            ),
            Column("joins", ColumnKind.TIME, "Its first day in the fleet, if that is still to come."),
            Column("leaves", ColumnKind.END, "Its last day in the fleet. Its parts leave with it."),
        ),
        key=("system",),
        required=True,
    )
)

TIMETABLE = _metered(
    Table(
        "timetable",
        "One row for each period of operation. Without it, `systems` gives the daily use.",
        (
            replace(
                SYSTEM, may_be_blank=True, meaning="A system in `systems`. Rows without one are left out."
            ),
            replace(
                START,
                meaning="When it begins.",
                aliases=(*START.aliases, *listed("Departure date, Departure time, STD, Off block")),
                last_resorts=listed("From, Departure, Dep"),
            ),
            replace(
                END,
                meaning="When it ends. A bare date includes that day.",
                aliases=(*END.aliases, *listed("Arrival date, Arrival time, STA, On block")),
                last_resorts=listed("Until, To, Arrival, Arr"),
            ),
            Column(
                "date",
                ColumnKind.DAY,
                "A date or days of the week, if `start` and `end` are times of day.",
                aliases=("Flight date",),
                last_resorts=listed("Day, Days, Weekday, Weekdays, Day of week"),
            ),
            Column(
                "elapsed",
                ColumnKind.DURATION,
                "How long it lasts, if `start` and `end` are in different zones.",
                aliases=("Elapsed time",),
            ),
            Column("start_timezone", ColumnKind.TEXT, "The zone of `start`."),
            Column("end_timezone", ColumnKind.TEXT, "The zone of `end`."),
        ),
        aliases=("gtfs",),
        skip_without="system",
    )
)

COMPONENT_TYPES = _metered(
    Table(
        "component_types",
        "One row for each part number.",
        (
            replace(TYPE, meaning="Its name."),
            replace(REPAIR_TIME, required=False, meaning="How long a repair takes; or use `repair_options`."),
            Column("max_interval", ColumnKind.DURATION, "The longest stay on a system.", positive=True),
            Column(
                "max_age",
                ColumnKind.DURATION,
                "The most time since an overhaul, on the shelf too.",
                positive=True,
            ),
            Column(
                "margin",
                ColumnKind.DURATION,
                "What comes off its limits, as in `7d`, `50 FH` or `7d; 50 FH`.",
                lists_amounts=True,
            ),
            Column("work_time", ColumnKind.DURATION, "The shortest gap in which it can be replaced."),
            *TRANSPORT,
            Column("min_stock", ColumnKind.COUNT, "The floor of the serviceable stock.", default=0),
            Column(
                "availability_weight",
                ColumnKind.NUMBER,
                "What one on the shelf is worth.",
                default=1.0,
                small=True,
            ),
            Column(
                "turnaround_due",
                ColumnKind.DURATION,
                "The guaranteed time from removal to shelf, if there is one.",
            ),
            Column("late_penalty", ColumnKind.NUMBER, "For each step late, under the turn-around contracts."),
            Column("early_penalty", ColumnKind.NUMBER, "For each step early.", default=0.0),
            Column(
                "delay_threshold", ColumnKind.DURATION, "The overrun that causes a replan; one step if blank."
            ),
            Column(
                "weibull_shape",
                ColumnKind.NUMBER,
                "The shape of its life distribution.",
                positive=True,
                small=True,
            ),
            Column(
                "weibull_scale",
                ColumnKind.QUANTITY,
                "Its scale. Days if bare; `h` is calendar time, `FH` or `hours` the meter.",
                positive=True,
            ),
            Column("replacement_cost", ColumnKind.NUMBER, "Of a planned replacement, without the repair."),
            Column("failure_cost", ColumnKind.NUMBER, "The cost of a failure."),
            Column(
                "mtbur",
                ColumnKind.QUANTITY,
                "Mean use between unscheduled removals; operating hours if bare.",
                positive=True,
                meter="hours",
            ),
            Column("shortage_cost", ColumnKind.NUMBER, "The cost of being one short for a day."),
            Column("purchase_cost", ColumnKind.NUMBER, "The price of one more."),
            Column("lead_time", ColumnKind.DURATION, "The time from ordering one to having it on the shelf."),
            Column("lease_rate", ColumnKind.NUMBER, "The daily price of borrowing one more."),
            Column(
                "interchangeable",
                ColumnKind.TEXT,
                "The name of a group whose types share positions and a shelf.",
            ),
            Column(
                "alternates",
                ColumnKind.TEXT,
                "The types that may stand in for it, separated by `;` or `,`. "
                "Types that all name each other are a group.",
                aliases=listed("Alternate, Alternate P/N, Alternate part number, Alt P/N"),
            ),
        ),
        key=("type",),
        required=True,
    )
)

INTERVAL_COSTS = Table(
    "interval_costs",
    "What a stay of each length costs, in place of a price or a life distribution.",
    (
        TYPE,
        Column("interval", ColumnKind.DURATION, "The length of the stay.", required=True),
        Column(
            "cost", ColumnKind.NUMBER, "Linear between the rows, and flat below the first.", required=True
        ),
        Column("from", ColumnKind.TIME, "Only for stays that end on or after this day.", aliases=("Start",)),
        Column(
            "until", ColumnKind.END, "Only for stays that end on or before this day.", aliases=("End", "To")
        ),
    ),
    key=("type", "from", "until", "interval"),
)

COMPONENTS = _metered(
    Table(
        "components",
        "The register: one row for each serial. Every installed row is one position.",
        (
            SERIAL,
            TYPE,
            Column(
                "state",
                ColumnKind.WORD,
                "Where it is.",
                required=True,
                aliases=("Status",),
                last_resorts=("Condition",),
                words=STATES,
            ),
            replace(SYSTEM, may_be_blank=True, meaning="The system that it is installed on."),
            SINCE,
            replace(
                POSITION, meaning="Its place on the system; 1, 2, ... in the order of the rows if blank."
            ),
            Column(
                "due",
                ColumnKind.TIME,
                "The day by which it must be off for a repair, on the shelf too.",
                deadline=True,
                aliases=listed("Due date, Next due date"),
            ),
            Column(
                "expires",
                ColumnKind.TIME,
                "The last day of its life, which no repair resets.",
                deadline=True,
                aliases=listed("Expiry, Expiry date, Expiration, Expiration date, Exp. date, Discard date"),
            ),
            Column(
                "parent",
                ColumnKind.TEXT,
                "The serial that it is built into, and moves and wears with.",
                aliases=listed("Parent S/N, Parent serial, Parent serial No., NHA S/N"),
            ),
            Column(
                "overhauled",
                ColumnKind.TIME,
                "Its last overhaul, from which `max_age` counts.",
                may_be_unknown=True,
                aliases=listed("Last overhaul, Overhaul date, Date of overhaul"),
            ),
            Column(
                "ready",
                ColumnKind.TIME,
                "When it is promised, if it is in the repair loop or on order.",
                may_be_unknown=True,
                aliases=listed("Promised date, Ready date, ETA"),
            ),
            Column(
                "removed",
                ColumnKind.TIME,
                "When it came off, if it is in the repair loop.",
                may_be_unknown=True,
                aliases=listed("Date of Removal, Removal date, Date removed"),
            ),
            replace(WORKSHOP, required=False, meaning="Where it is going to, is repaired or comes from."),
            Column(
                "return_by",
                ColumnKind.TIME,
                "The last day of its loan, if it is borrowed.",
                deadline=True,
                aliases=listed("Loan end, Loan end date, Lease end, Lease end date"),
            ),
            Column("daily_rate", ColumnKind.NUMBER, "Its rent for a day, if it is borrowed."),
            *OWN_GUARANTEE,
            AS_OF,
        ),
        key=("type", "serial"),
        required=True,
        aliases=("register",),
    )
)

CHECKS = Table(
    "checks",
    "Periods in which a system is free for work and is not used, whatever the timetable says.",
    (SYSTEM, START, END, Column("occasion_cost", ColumnKind.NUMBER, "In place of the system's own.")),
)

OCCASION_COSTS = Table(
    "occasion_costs",
    "Other occasion costs for some dates. A system's own row beats one for all, and a later row an earlier.",
    (
        replace(SYSTEM, required=False, meaning="A system in `systems`; all of them if blank."),
        START,
        END,
        Column(
            "cost",
            ColumnKind.NUMBER,
            "In place of `occasion_cost`.",
            required=True,
            aliases=("Occasion cost",),
        ),
    ),
)

RETURN_CONDITIONS = Table(
    "return_conditions",
    "What each part of a type must have left when its system leaves the fleet.",
    (
        replace(SYSTEM, meaning="A system that has a date in `leaves`."),
        TYPE,
        Column(
            "time_left", ColumnKind.DURATION, "The least that each of its calendar limits must have left."
        ),
    ),
)

PINS = Table(
    "pins",
    "Replacements that the planner forces or forbids.",
    (
        SYSTEM,
        TYPE,
        replace(POSITION, meaning="Every position of that type on the system if blank."),
        Column("date", ColumnKind.TIME, "When.", required=True),
        Column("rule", ColumnKind.WORD, "What to do.", required=True, words={"replace": (), "keep": ()}),
        Column("sender", ColumnKind.TEXT, "Who asked for it."),
    ),
)

BLOCKS = Table(
    "blocks",
    "Which system runs each block of a GTFS feed. A block with a system's name needs no row.",
    (
        Column("block", ColumnKind.TEXT, "The feed's `block_id`.", required=True, aliases=("block_id",)),
        SYSTEM,
    ),
    key=("block",),
)

TABLES = (
    SYSTEMS,
    COMPONENT_TYPES,
    INTERVAL_COSTS,
    COMPONENTS,
    _metered(REQUIREMENTS),
    _metered(COMPLIANCE),
    _metered(DUE_LIST),
    CHECKS,
    OCCASION_COSTS,
    _metered(RETURN_CONDITIONS),
    PINS,
    WORKSHOPS,
    REPAIR_OPTIONS,
    CAPACITY,
    BLOCKS,
    TIMETABLE,
)


@cache
def tables_for(meters: tuple[str, ...], due_list: bool = False) -> tuple[Table, ...]:
    """The tables of a fleet that has these meters, hours and cycles among them, and perhaps a due list."""
    return tuple(_metered(beside_due_list(table) if due_list else table, meters) for table in TABLES)
