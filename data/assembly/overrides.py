"""What a command's options put in place of a fleet's own settings."""

from typing import TYPE_CHECKING

from pydantic import Field, ValidationError

from data.settings.fields import Count, Duration, Section
from data.validation.fleet import Fleet
from expectations.findings import InputError, error
from models.domain.problem import Contract, Problem
from models.domain.scenario import Scenario

if TYPE_CHECKING:
    from models.solve_params import SolveParams


class Overrides(Section):
    """None leaves the fleet's own value."""

    contract: Contract | None = None
    lines: Count | None = None
    min_stock: Count | None = None
    time_limit: float | None = Field(default=None, gt=0)
    gap: float | None = Field(default=None, ge=0)
    frozen: Duration | None = None

    @classmethod
    def given(cls, *values: object, **named: object) -> "Overrides":
        """Take a user's values, in the order of the fields or by name."""
        try:
            return cls.model_validate(dict(zip(cls.model_fields, values, strict=False)) | named)
        except ValidationError as invalid:
            raise InputError(
                error(f"{each['loc'][0]} = {each['input']!r}", each["msg"], "option")
                for each in invalid.errors()
            ) from None

    @property
    def scenario(self) -> Scenario:
        """The overrides that change the problem."""
        return Scenario(self.contract, self.lines, self.min_stock)

    def apply(self, fleet: Fleet, problem: Problem) -> Problem:
        """Raises InputError if the fleet lacks the contract's terms."""
        if self.contract:
            fleet.require(self.contract)
        return self.scenario.apply(problem)

    def solve_params(self, fleet: Fleet) -> "SolveParams":
        """Give the solver's limits."""
        from models.solve_params import SolveParams

        own = fleet.settings.solver
        return SolveParams(self.time_limit or own.time_limit, own.gap if self.gap is None else self.gap)
