"""The order in which plans are ranked, by the solver and by replanning alike."""

from collections.abc import Iterable
from typing import NamedTuple

from models.domain.result import Rule, Violation

TOLERANCE = 1e-5
"""Below it, a difference is taken for rounding; HiGHS keeps its rows to a tenth of that."""
RULES_THAT_GIVE = (Rule.LIMIT, Rule.PIN, Rule.MIN_STOCK, Rule.FROZEN)
"""The others are physical: a plan that breaks one of them cannot be carried out."""


class LexicographicCost(NamedTuple):
    """What is minimised, most important first: how far each rule gives, then the objective."""

    limit: float
    pin: float
    min_stock: float
    contract_cap: float
    frozen: float
    objective: float

    @classmethod
    def of(
        cls, violations: Iterable[Violation], objective: float, above_cap: float = 0.0
    ) -> "LexicographicCost":
        """Sum the violations by rule. Physical ones count with the gravest rule that can give."""
        amounts = dict.fromkeys(RULES_THAT_GIVE, 0.0)
        for each in violations:
            amounts[each.rule if each.rule in amounts else Rule.LIMIT] += each.amount
        return cls(
            limit=amounts[Rule.LIMIT],
            pin=amounts[Rule.PIN],
            min_stock=amounts[Rule.MIN_STOCK],
            contract_cap=above_cap,
            frozen=amounts[Rule.FROZEN],
            objective=objective,
        )

    def beats(self, other: "LexicographicCost") -> bool:
        """Tell whether it is better by more than rounding."""
        differences = (mine - theirs for mine, theirs in zip(self, other, strict=True))
        return next((each < 0 for each in differences if abs(each) > TOLERANCE), False)

    @property
    def feasible_but_for_frozen(self) -> bool:
        """It keeps the rules and the cap, though frozen decisions may have given."""
        return max(self.limit, self.pin, self.min_stock, self.contract_cap) <= TOLERANCE

    @property
    def feasible(self) -> bool:
        """Nothing gives."""
        return self.feasible_but_for_frozen and self.frozen <= TOLERANCE
