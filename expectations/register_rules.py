"""The checks of the register that look beyond one cell."""

from collections.abc import Iterator
from datetime import UTC, timedelta

import polars as pl
from polars import col

from expectations.checks import HOLDS, Check, Present, Unique, is_row_of, letters_of, refusing, together
from expectations.columns import LEFT_OUT, ON_ORDER
from expectations.context import Context
from expectations.findings import Severity, did_you_mean

WARNING = Severity.WARNING
INSTALLED = col("state") == "installed"
IN_POOL = col("state").ne_missing(LEFT_OUT)
AWAY = col("state").is_in(["to_workshop", "in_repair", "from_workshop"])
ROUNDING = 1.0
"""By how much two figures of one meter may differ, as exports round them."""


def register_checks(context: Context) -> Iterator[Check]:
    """Check where each component is, its times, its parent and its used life."""
    yield from _places(context)
    yield from _register_times(context)
    if context.sheets["components"].has("serial", "parent", "state"):
        yield from refusing("parent", "parent", _parent_faults(context.frame("components")))
    if context.sheets["component_types"].has("type"):
        for meter in context.meters:
            yield from _used_life(context, meter)


def _places(context: Context) -> Iterator[Check]:
    if context.sheets["components"].has("system"):
        yield Check(
            "installed_on",
            "system",
            Present(),
            "an installed component needs a system",
            where=INSTALLED & col("parent").is_null(),
        )
    on_system = col("system").is_in(context.names("system"))
    message = "a serviceable component is on the shelf; make its state installed, or clear its system"
    yield Check("on_shelf", "system", HOLDS, message, ~on_system, col("state") == "serviceable")
    yield from _misspelt_systems(context)
    message = "is not read, because the component is not installed"
    yield Check(
        "removed", "system", HOLDS, message, ~on_system, AWAY | (col("state") == "unserviceable"), WARNING
    )
    ordered = col("state") == ON_ORDER
    yield Check("promised", "ready", Present(), "a component on order needs the date promised", where=ordered)
    message = "is not read, because the component is neither in the repair loop nor on order"
    at_hand = col("state").is_in(["installed", "serviceable"])
    still_to_come = col("ready") > pl.lit(context.register_time and context.register_time.astimezone(UTC))
    yield Check("promised", "ready", HOLDS, message, ~still_to_come, at_hand, WARNING)
    placed = INSTALLED & col("system").is_not_null() & col("position").is_not_null() & col("parent").is_null()
    message = "holds more than one component of this type"
    yield Check(
        "one_a_position", "position", Unique(), message, together("system", "type", "position"), placed
    )
    if context.sheets["due_list"].headers:  # Each spelling would become a part with only some of the tasks.
        message = "is spelt in two ways for one serial on one system"
        spellings = col("type").n_unique().over("system", "serial", letters_of("type"))
        yield Check("one_spelling", "type", HOLDS, message, spellings == 1, INSTALLED)
    message = "looks like a number that a spreadsheet has made of it"
    yield Check(
        "rounded",
        "serial",
        HOLDS,
        message,
        ~col("serial").str.contains(r"^\d[.,]\d+[eE]\+\d+$"),
        severity=WARNING,
    )
    options = context.frame("repair_options")
    chosen = (
        AWAY & col("type").is_in(options["type"].implode()) & col("workshop").is_in(context.names("workshop"))
    )
    message = "does not repair this type, according to repair_options"
    yield Check("repairs_type", "workshop", HOLDS, message, is_row_of(options, "type", "workshop"), chosen)


def _parent_faults(register: pl.DataFrame) -> Iterator[tuple[int, str]]:
    """Find the rows whose parent is not one other part in the pool, on the same system."""
    children = register.filter(IN_POOL).drop_nulls("parent")
    named = register.filter(IN_POOL, col("serial").is_in(children["parent"].implode()))
    parents = named.rows_by_key("serial", named=True, include_key=True)
    parent_of = {serial: rows[0]["parent"] for serial, rows in parents.items() if len(rows) == 1}
    for child in children.iter_rows(named=True):
        row, found = child["row"], parents.get(child["parent"], [])
        ancestors: set[str] = set()
        ancestor = child["parent"]
        while ancestor and ancestor not in ancestors:
            ancestors.add(ancestor)
            ancestor = parent_of.get(ancestor)
        if not found:
            yield row, "is not a serial in the register, or is scrapped or quarantined"
        elif len(found) > 1:
            yield row, "is the serial of several types, so the parent is not clear"
        elif found[0]["row"] == row:
            yield row, "is the component itself"
        elif child["serial"] in ancestors:
            yield row, "is itself built into this component, directly or through others"
        elif child["state"] == "installed" and child["system"] and child["system"] != found[0]["system"]:
            yield row, f"is not installed on {child['system']}, as this component is"


def _register_times(context: Context) -> Iterator[Check]:
    if not (context.register_time and context.sheets["components"].has("as_of")):
        return
    at = pl.lit(context.register_time.astimezone(UTC))
    when = f"{context.register_time:%Y-%m-%d %H:%M}"
    message = f"is in the future: the register is as of {when} (as_of, or horizon.start, sets that)"
    for name in ("since", "removed", "overhauled"):
        yield Check("not_future", name, HOLDS, message, col(name) <= at, IN_POOL)
    message = "is after the component entered its state"
    yield Check("order", "removed", HOLDS, message, col("removed") <= col("since") + timedelta(days=1), AWAY)
    if context.latest_register:
        latest = pl.lit(context.latest_register.astimezone(UTC))
        yield Check("not_future", "as_of", HOLDS, "is in the future", col("as_of") <= latest)


def _misspelt_systems(context: Context) -> Iterator[Check]:
    """A spare's system is often its store. But a misspelt tail would hide an installed component."""
    if not context.sheets["systems"].has("system"):
        return
    names, file = context.names("system"), context.sheets["systems"].file
    letters = letters_of("system")
    alike = letters.is_in(context.frame("systems").select(letters).to_series().implode())
    unknown = (col("state") == "serviceable") & ~col("system").is_in(names)

    def message(value: str) -> str:
        return (
            f"is not a system in {file}, so the component is taken to be on the shelf and not installed"
            + did_you_mean(value, names[:2000])
        )

    yield Check("on_shelf", "system", HOLDS, message, ~alike, unknown)
    yield Check(
        "shelf_name", "system", HOLDS, message, ~col("system").is_first_distinct(), unknown & ~alike, WARNING
    )


def _used_life(context: Context, meter: str) -> Iterator[Check]:
    if not context.sheets["component_types"].has(f"max_{meter}", f"life_{meter}"):
        return
    most, life = context.of_type(f"max_{meter}"), context.of_type(f"life_{meter}")
    left, total = f"{meter}_left", f"total_{meter}"
    used, remaining, since_new = (col(name).fill_nan(None) for name in (meter, left, total))
    limit, counted = pl.coalesce(most, life), pl.when(most.is_null()).then(since_new).otherwise(used)
    given = remaining.is_not_null() & IN_POOL & col("type").is_in(context.names("type"))
    message = f"has no limit to count down to: its type needs max_{meter} or life_{meter}"
    yield Check("left_of_limit", left, HOLDS, message, limit.is_not_null(), given)
    yield Check("left_of_limit", left, HOLDS, "is more than the whole limit", remaining <= limit, given)
    message = f"and the {meter} used do not add up to the limit; keep the column that is right"
    yield Check("left_or_used", left, HOLDS, message, (limit - remaining - counted).abs() <= ROUNDING, given)
    message = f"is less than the {meter} since its last repair"
    yield Check("total", total, HOLDS, message, since_new + ROUNDING >= used, IN_POOL & life.is_not_null())
