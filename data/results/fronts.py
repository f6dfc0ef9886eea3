"""A front as tables, and the folder that holds it."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from data.atomic_files import staged
from data.results import PlanTables, Timeline, tabulate, write_plan_folder
from data.results.csv_files import write_csv
from data.results.plans import scenario_fields
from data.results.schema import TABLES
from data.results.writing import SUMMARY, make_plan_folder
from models.analysis.front import Front
from models.domain.problem import Problem

LEAST_BROKEN = "least_broken"
_FIGURES = dict.fromkeys(("maintenance_cost", "availability", "turnaround_penalty", "gap"), pl.Float64)
_COLUMNS = pl.Schema(
    {
        "point": pl.Int64,
        **_FIGURES,
        "recommended": pl.Boolean,
        "weight": pl.Float64,
        "shortage_risk": pl.Float64,
    }
)


@dataclass(frozen=True)
class FrontTables:
    """One scenario's front: `frame` has a row for each point, and `plans` has their plans."""

    scenario: dict[str, Any]
    front: Front
    plans: tuple[PlanTables, ...]
    """The plan of each point, in the order of `frame`."""
    unsound: PlanTables | None
    """The plan that breaks the rules least, if no sound plan was found."""
    failure: str | None = None
    """The reason, if the solve crashed and gave nothing at all."""
    warnings: tuple[str, ...] = ()
    """The warnings about the input and about the search."""

    @classmethod
    def of(cls, problem: Problem, front: Front, timeline: Timeline, extra_spares: int = 0) -> "FrontTables":
        """Tabulates each point's plan."""
        plans = tuple(tabulate(problem, point.result, timeline, (), extra_spares) for point in front.points)
        unsound = None
        if front.unsound:
            unsound = tabulate(problem, front.unsound, timeline, front.remedies, extra_spares)
        return cls(scenario_fields(problem, extra_spares), front, plans, unsound)

    @classmethod
    def failed(cls, problem: Problem, cause: str, extra_spares: int) -> "FrontTables":
        """Return the empty front of a scenario whose solve crashed."""
        return cls(scenario_fields(problem, extra_spares), Front(()), (), None, cause)

    @property
    def points(self) -> list[dict[str, Any]]:
        """Each point's summary, with what the front adds to it."""
        return [
            {"point": number, **plan.summary, "gap": point.gap}
            | {"recommended": point.recommended, "weight": point.weight}
            for number, (plan, point) in enumerate(zip(self.plans, self.front.points, strict=True), start=1)
        ]

    @property
    def frame(self) -> pl.DataFrame:
        """The rows of front.csv, cheapest first."""
        return pl.DataFrame(
            [[point.get(name) for name in _COLUMNS] for point in self.points], _COLUMNS, orient="row"
        )

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        found: dict[str, Any] = {**self.scenario, "status": "feasible", "cause": None, "remedies": []}
        if self.failure is not None:
            found |= {"status": "failed", "cause": self.failure}
        elif self.unsound:
            found |= {name: self.unsound.summary[name] for name in ("status", "cause")}
            found["remedies"] = self.unsound["remedies"].to_dicts()
        elif all(plan.summary["status"] == "optimal" for plan in self.plans):
            found["status"] = "optimal"
        return found | {"complete": self.front.complete, "reach": self.front.reach, "points": self.points}


def write_front_folder(folder: Path, tables: FrontTables) -> None:
    """Replace all the files together, and then remove the plans that only an earlier front had."""
    plans = {folder / "points" / str(number): plan for number, plan in enumerate(tables.plans, start=1)}
    if tables.unsound:
        plans[folder / LEAST_BROKEN] = tables.unsound
    for place in plans:
        make_plan_folder(place)
    with staged(folder) as scratch:
        for place, plan in plans.items():
            write_plan_folder(scratch / place.relative_to(folder), plan)
        write_csv(tables.frame, scratch / "front.csv")
    numbered = (place for place in folder.glob("points/*") if place.name.isdigit())
    for place in {*numbered, folder / LEAST_BROKEN} - plans.keys():
        _remove_plan_folder(place)


def _remove_plan_folder(folder: Path) -> None:
    """Whatever else the user has put there stays."""
    if (folder / SUMMARY).is_file():
        for name in (*(f"{name}.csv" for name, table in TABLES.items() if table.file), SUMMARY):
            (folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            folder.rmdir()
