"""What commands print. Results go to standard output; progress, warnings and errors to standard error."""

import json
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from decimal import Decimal
from enum import IntEnum
from io import TextIOWrapper
from typing import TYPE_CHECKING, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from models.domain.result import relative_gap
from tasks.services.starting import compiling_told_to

if TYPE_CHECKING:
    from models.solve_params import Progress as SolverProgress

# Without markup, a name such as "[red]" is printed as it is.
stdout = Console(markup=False, emoji=False, highlight=False)
stderr = Console(markup=False, emoji=False, highlight=False, stderr=True)

NARROWEST_COLUMN = 10
"""In characters: a date, which must not be folded."""


class Exit(IntEnum):
    """The exit statuses."""

    DONE = 0
    FAULT = 1
    BAD_INPUT = 2
    RULES_BROKEN = 3
    INTERRUPTED = 130


def tolerate_any_encoding() -> None:
    """What a cp1252 console cannot show is written as its code, so that two names never look alike."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def plain(text: object) -> str:
    """Control characters in a user's text must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", str(text))


def say(text: object = "", style: str | None = None) -> None:
    """A line of the result."""
    stdout.print(plain(text), style=style, soft_wrap=True)


def warn(text: object) -> None:
    """Print a warning to standard error."""
    stderr.print(f"warning: {plain(text)}", style="yellow", soft_wrap=True)


def error(text: object) -> None:
    """Print an error to standard error."""
    stderr.print(f"error: {plain(text)}", style="red", soft_wrap=True)


def print_json(result: Mapping[str, Any]) -> None:
    """The whole result of `--json`."""

    def encode(value: object) -> object:
        if isinstance(value, Decimal):
            return float(value)
        return value.isoformat() if isinstance(value, date) else str(value)

    # JSON has no NaN or infinity, though Python writes them.
    strict = json.loads(json.dumps(result, default=encode), parse_constant=lambda _: None)
    typer.echo(json.dumps(strict, indent=2))


def cell(value: object) -> str:
    """A value as a table shows it."""
    if isinstance(value, float):
        return f"{value:,.2f}".removesuffix(".00")
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "" if value is None else plain(value)


def _is_figure(value: object) -> bool:
    return isinstance(value, int | float | Decimal) or bool(re.fullmatch(r"[\d.,]+%", str(value)))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Print a table, with its figures aligned to the right."""
    rows = list(rows)
    columns = [Column(plain(header), overflow="fold") for header in headers]
    for index, column in enumerate(columns):
        if any(_is_figure(row[index]) for row in rows):
            column.justify = "right"
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    if title:
        say(title, "bold")
    # A pipe has no width to keep to, and folded cells would defeat grep.
    (stdout if stdout.is_terminal else Console(markup=False, emoji=False, width=10_000)).print(table)


def print_rows(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """A table or, if folding could not make it fit the terminal, a block of lines for each row."""
    if not rows or not stdout.is_terminal or len(headers) * NARROWEST_COLUMN <= stdout.width:
        return print_table(headers, rows)
    width = max(map(len, headers))
    for row in rows:
        for header, value in zip(headers, row, strict=True):
            say(f"{header:<{width}}  {cell(value)}")
        say()


def finish(sound: bool) -> None:
    """Ends with the status for broken rules, unless the plan is sound."""
    if not sound:
        raise typer.Exit(Exit.RULES_BROKEN)


class ProgressLine:
    """One live line on a terminal. In a log, a line for each stage and one every few seconds within it."""

    LOG_SECONDS = 5

    def __init__(self, display: Progress) -> None:
        self._display = display
        self._task = display.add_task("")
        self._stage = ""
        self._next_log = 0.0
        self._has_plan = False

    def stage(self, name: str) -> None:
        """A new stage of the work begins."""
        self._stage, self._next_log = name, 0.0
        self._show(name)

    def detail(self, text: str) -> None:
        """Says more about the current stage."""
        self._show(f"{self._stage}: {text}")

    def aside(self, text: str) -> None:
        """Shows what holds up the current stage, in its place."""
        self._show(text)

    def count(self, done: int, total: int) -> None:
        """Shows how far the current stage has come."""
        self.detail(f"{done} of {total}")

    def solving(self, progress: "SolverProgress") -> None:
        """Shows the solver's best plan and bound."""
        _, objective, bound = progress
        if objective is not None and not self._has_plan:
            self._has_plan, self._next_log = True, 0.0
        parts = ["no sound plan yet" if objective is None else f"best plan {objective:,.2f}"]
        if bound is not None:
            parts.append(f"bound {bound:,.2f}")
        if bound is not None and objective is not None:
            parts.append(f"gap {relative_gap(objective, bound):.2%}")
        self.detail(", ".join(parts))

    def _show(self, text: str) -> None:
        self._display.update(self._task, description=plain(text))
        if self._display.disable and time.monotonic() >= self._next_log:
            self._next_log = time.monotonic() + self.LOG_SECONDS
            stderr.print(plain(text), soft_wrap=True)


@contextmanager
def progress(stage: str) -> Iterator[ProgressLine]:
    """Shows what a command is doing while the block lasts."""
    spinner = SpinnerColumn("line" if stderr.options.ascii_only else "dots")
    columns = spinner, TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    live = stderr.is_interactive
    with Progress(
        *columns, console=stderr, transient=True, redirect_stdout=False, disable=not live
    ) as display:
        activity = ProgressLine(display)
        activity.stage(stage)
        with compiling_told_to(activity.aside):
            yield activity
