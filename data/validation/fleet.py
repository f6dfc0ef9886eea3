"""A fleet whose tables have passed every check."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import polars as pl

from data.settings.schema import Settings
from data.time.calendar import Calendar
from expectations.findings import Finding, InputError
from expectations.ownership_rules import WITH_GUARANTEES, guarantee_checks
from expectations.sheet import Sheet
from expectations.validation import findings_of, run_in_polars
from models.domain.problem import Contract


@dataclass(frozen=True)
class Fleet:
    """The settings and tables from which a problem is built."""

    folder: Path
    settings: Settings
    sheets: dict[str, Sheet]
    calendar: Calendar
    register_time: datetime
    warnings: tuple[Finding, ...] = ()

    @property
    def tables(self) -> dict[str, pl.DataFrame]:
        """The typed rows of each sheet."""
        return {name: sheet.frame for name, sheet in self.sheets.items()}

    def require(self, contract: Contract | None) -> None:
        """Raises InputError if the types lack the terms of a contract that `fleet.toml` does not name."""
        if contract not in (None, Contract.AVAILABILITY):
            outcomes = [
                outcome
                for name in WITH_GUARANTEES
                for outcome in run_in_polars(self.sheets[name], list(guarantee_checks(name, self.sheets)))
            ]
            if missing := findings_of(outcomes):
                raise InputError(missing)
