"""Runs a table's checks as a Great Expectations suite. Importing this takes seconds."""

import os
from collections.abc import Sequence
from typing import Any

import polars as pl

# Nothing is sent off the machine. The library reads this when it is imported.
os.environ["GX_ANALYTICS_ENABLED"] = "false"

import great_expectations as gx
import great_expectations.expectations as gxe
from great_expectations.data_context.types.base import ProgressBarsConfig

from expectations.checks import Among, AtLeast, Check, Present, Unique
from expectations.sheet import Sheet
from expectations.validation import CheckOutcome, batch_for, outcomes_of


def run_in_great_expectations(sheet: Sheet, checks: Sequence[Check]) -> list[CheckOutcome]:
    """One suite for the sheet, with an expectation for each check."""
    batch = batch_for(sheet, checks)
    named = dict(zip(batch.columns, checks, strict=True))
    failures = _unexpected(sheet.table.name, batch, named) if checks and len(batch) else {}
    return outcomes_of(sheet, checks, (failures.get(name, []) for name in named))


def _unexpected(table: str, frame: pl.DataFrame, checks: dict[str, Check]) -> dict[str, list[int]]:
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("fleet").add_dataframe_asset(table)
    batch = asset.add_batch_definition_whole_dataframe(table).get_batch({"dataframe": frame.to_pandas()})
    suite = gx.ExpectationSuite(table, [_expectation(name, check) for name, check in checks.items()])
    results = batch.validate(suite, result_format="COMPLETE").results
    # An expectation that raised has no list, and must not pass for one that found nothing.
    if broken := [
        result.exception_info for result in results if "unexpected_index_list" not in result.result
    ]:
        raise RuntimeError(f"Great Expectations could not check {table}: {broken}")
    return {
        result.expectation_config.kwargs["column"]: result.result["unexpected_index_list"]
        for result in results
        if result.expectation_config
    }


def _expectation(column: str, check: Check) -> Any:
    match check.expectation:
        case Present():
            return gxe.ExpectColumnValuesToNotBeNull(column=column)
        case Unique():
            return gxe.ExpectColumnValuesToBeUnique(column=column)
        case AtLeast(least, strictly):
            return gxe.ExpectColumnValuesToBeBetween(column=column, min_value=least, strict_min=strictly)
        case Among(values):
            return gxe.ExpectColumnValuesToBeInSet(column=column, value_set=list(values))
