"""A study's scenarios, and the fronts that it has finished. These are kept on disk until they are published,
so that an interrupted study resumes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from pydantic import ConfigDict, TypeAdapter, ValidationError

from data.assembly import build_problem
from data.assembly.load import Fleet, read_fleet, validate
from data.assembly.overrides import Overrides
from data.atomic_files import staged
from data.results import Timeline
from data.results.fronts import FrontTables
from data.results.plans import scenario_fields
from data.settings.schema import Scenarios
from expectations.findings import InputError
from models.analysis.budget import Budget
from models.analysis.front import Front, find_front
from models.domain.problem import Problem
from tasks.services.time_budgets import SCENARIO_SECONDS, limits

# A component with no limit has infinite life left. Only a type that is no dataclass takes a configuration.
_FRONT = TypeAdapter(tuple[Front], config=ConfigDict(ser_json_inf_nan="constants"))


def study_fleet(
    fleet: Fleet,
    overrides: Overrides,
    points: int | None = 12,
    scenarios: Scenarios | None = None,
    *,
    on_stage: Callable[[str], None] = lambda stage: None,
) -> dict[str, FrontTables]:
    """The front of each scenario by its name, one after the other, with nothing stored."""
    fronts, timeline = {}, Timeline.of(fleet)
    for name, problem, extra_spares in _scenarios(fleet, scenarios or Scenarios()):
        on_stage(name)
        budget = Budget(*limits(fleet, overrides, SCENARIO_SECONDS, exact=points is None))
        fronts[name] = FrontTables.of(problem, find_front(problem, points, budget), timeline, extra_spares)
        if budget.interrupted:
            break
    return fronts


def _scenarios(fleet: Fleet, asked: Scenarios) -> Iterator[tuple[str, Problem, int]]:
    """The name, problem and extra spares of each. An axis that is asked for replaces the fleet's own."""
    grid = fleet.settings.scenarios.model_copy(update=asked.model_dump(exclude_defaults=True))
    for contract in grid.contracts:
        fleet.require(contract)
    own = build_problem(fleet)
    for scenario in grid.grid():
        problem = scenario.apply(own)
        yield scenario_fields(problem, scenario.extra_spares)["scenario"], problem, scenario.extra_spares


class Case(NamedTuple):
    """One scenario of a study, and the file that keeps its front."""

    problem: Problem
    extra_spares: int
    checkpoint: Path


class Study:
    """The scenarios of one published study, and what has come of each so far."""

    def __init__(
        self, folder: Path, store: Path, points: int | None, scenarios: Scenarios, overrides: Overrides
    ) -> None:
        self.raw = read_fleet(folder)
        validation = validate(self.raw)
        if validation.fleet is None:
            raise InputError(validation.findings)
        self.fleet, self.points = validation.fleet, points
        self.params, self.seconds = limits(self.fleet, overrides, SCENARIO_SECONDS, exact=points is None)
        self.cases = dict(self._cases(scenarios, store / "study"))
        self._outcomes: dict[str, Front | Exception] = {}
        for name, case in self.cases.items():
            with suppress(FileNotFoundError, ValidationError):
                (self._outcomes[name],) = _FRONT.validate_json(case.checkpoint.read_bytes())
        self.resumed = len(self._outcomes)

    def _cases(self, scenarios: Scenarios, checkpoints: Path) -> Iterator[tuple[str, Case]]:
        for name, problem, extra_spares in _scenarios(self.fleet, scenarios):
            # Any change to the fleet, the options or Rotable itself makes it another question.
            question = version("rotable"), problem, self.points, self.params, self.seconds
            checkpoint = checkpoints / f"{sha256(repr(question).encode()).hexdigest()[:32]}.json"
            yield name, Case(problem, extra_spares, checkpoint)

    @property
    def unsolved(self) -> list[str]:
        """The names of the scenarios with no outcome yet."""
        return [name for name in self.cases if name not in self._outcomes]

    def record(self, name: str, outcome: Front | Exception) -> None:
        """A front is also written to its checkpoint."""
        self._outcomes[name] = outcome
        if isinstance(outcome, Front):
            checkpoint = self.cases[name].checkpoint
            with staged(checkpoint.parent) as scratch:
                (scratch / checkpoint.name).write_bytes(_FRONT.dump_json((outcome,)))

    def tables(self) -> Iterator[tuple[Case, FrontTables]]:
        """Yield the front of every scenario, once all have an outcome."""
        timeline = Timeline.of(self.fleet)
        for name, case in self.cases.items():
            outcome = self._outcomes[name]
            if isinstance(outcome, Front):
                yield case, FrontTables.of(case.problem, outcome, timeline, case.extra_spares)
            else:
                yield case, FrontTables.failed(case.problem, str(outcome) or repr(outcome), case.extra_spares)

    def finish(self) -> None:
        """After a failure the finished fronts stay, so that the next study solves only the rest."""
        if all(isinstance(outcome, Front) for outcome in self._outcomes.values()):
            for case in self.cases.values():
                case.checkpoint.unlink(missing_ok=True)
