"""A what-if: the changes that make another problem out of a fleet's own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from models.domain.problem import Problem, System
from models.domain.terms import Contract


@dataclass(frozen=True)
class Scenario:
    """A what-if. None leaves the fleet's own value."""

    contract: Contract | None = None
    lines: int | None = None
    """Of the first workshop."""
    min_stock: int | None = None
    extra_spares: int = 0
    """Of each type."""
    use: float = 1.0
    """All flying from now on is scaled by this."""

    def apply(self, problem: Problem) -> Problem:
        """The problem with these changes."""
        if self.use != 1:
            problem = self._with_use(problem)
        workshops, types = dict(problem.workshops), dict(problem.types)
        if self.lines is not None:
            first = next(iter(workshops))
            workshops[first] = replace(workshops[first], lines=self.lines)
        if self.min_stock is not None:
            types = {name: replace(kind, min_stock=self.min_stock) for name, kind in types.items()}
        for name in types:
            problem = problem.with_spares(name, self.extra_spares)
        return replace(problem, contract=self.contract or problem.contract, workshops=workshops, types=types)

    def _with_use(self, problem: Problem) -> Problem:
        def scaled(systems: Mapping[str, System], now: int) -> dict[str, System]:
            return {name: each.with_use(self.use, now) for name, each in systems.items()}

        types = {
            name: replace(kind, removal_rate=kind.removal_rate * self.use) if kind.removal_meter else kind
            for name, kind in problem.types.items()
        }
        ahead = problem.ahead and problem.ahead._replace(systems=scaled(problem.ahead.systems, 1))
        systems = scaled(problem.systems, problem.now)
        return replace(problem, systems=systems, types=types, ahead=ahead, use=problem.use * self.use)
