"""A plan as people and other programs see it: tables with dates."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from data.results.schema import PLAN_TABLES, TABLES, Row
from models.domain.plan import Plan, Purchase, Repair, Replacement
from models.domain.problem import Position
from models.domain.programme import Workscope


@dataclass(frozen=True, eq=False, repr=False)
class PlanTables:
    """One plan, as a summary and tables.

    `plan["replacements"]` gives a table as a Polars frame, and so does the name of any other table that the
    store keeps for a plan. In a notebook the plan draws its timeline."""

    summary: Mapping[str, Any]
    """The plan's figures, such as `status` and `objective`. The keys are the columns of the table `plans`."""
    frames: Mapping[str, pl.DataFrame]
    warnings: tuple[str, ...] = ()
    """The warnings about the input that the plan was made from."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        """Return one table, such as "replacements". It is empty if the plan has no such rows."""
        return self.frames[name] if name in self.frames else TABLES[name].frame(zone=self.summary["timezone"])

    def __repr__(self) -> str:
        return f"<{self.summary['status']} plan for {self.summary['scenario']}: {', '.join(self.frames)}>"

    def _repr_html_(self) -> str | None:
        from data.results.notebook import timeline_html

        drawn = ("steps", "intervals", "replacements", "workshop_load", "violations")
        return timeline_html(self.summary, {name: self[name] for name in drawn}) if self.frames else None

    @property
    def sound(self) -> bool:
        """Whether the plan keeps every rule. If not, `plan["violations"]` says which it breaks."""
        return self.summary["sound"]

    @property
    def plan(self) -> Plan:
        """Its decisions, in steps."""
        return decisions(self["replacements"], self["repairs"], self["purchases"])

    def adding(self, **tables: Iterable[Row] | pl.DataFrame) -> "PlanTables":
        """Return a copy with these tables, in place of any of the same name."""
        frames = {name: TABLES[name].frame(rows, self.summary["timezone"]) for name, rows in tables.items()}
        return replace(self, frames={**self.frames, **frames})

    def noting(self, **fields: object) -> "PlanTables":
        """Return a copy with these fields set in the summary."""
        PLAN_TABLES["plans"].frame([fields])
        return replace(self, summary={**self.summary, **fields})

    def warning(self, *warnings: object) -> "PlanTables":
        """Return a copy with these warnings added."""
        return replace(self, warnings=(*self.warnings, *map(str, warnings)))


def workscope_text(workscope: Workscope | None) -> str | None:
    """Write a workscope as a table holds it."""
    return None if workscope is None else "; ".join(workscope)


def workscope_of(text: str | None) -> Workscope | None:
    """Read what `workscope_text` wrote, or a planner typed."""
    return None if text is None else tuple(sorted({name.strip() for name in text.split(";")} - {""}))


def decisions(replacements: pl.DataFrame, repairs: pl.DataFrame, purchases: pl.DataFrame) -> Plan:
    """Return the plan that these three tables hold."""
    replaced = replacements.select("step", "system", "type", "position", "serial_out", "serial_in")
    repaired = repairs.select("start_step", "type", "serial", "workshop", "line", "tasks")
    return Plan(
        tuple(Replacement(step, Position(*place), out, into) for step, *place, out, into in replaced.rows()),
        tuple(Repair(*row[:-1])._replace(tasks=workscope_of(row[-1])) for row in repaired.rows()),
        tuple(Purchase(*row) for row in purchases.select(Purchase._fields).rows()),
    )
