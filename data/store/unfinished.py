"""Each run leaves a note before it starts, so that the next can record it if it cannot record itself."""

import json
from datetime import UTC, datetime
from pathlib import Path

from data.atomic_files import staged
from data.own_files import PRIVATE
from data.results.schema import TABLES, Row
from data.store.run import RunRecord

UNFINISHED = PRIVATE / "unfinished"


def leave_note(folder: Path, row: Row) -> None:
    """Writes down the run's row of `runs`."""
    with staged(folder / UNFINISHED) as scratch:
        (scratch / f"{row['run_id']}.json").write_text(json.dumps(row, default=str))


def notes(folder: Path) -> dict[int, Path]:
    """Returns the notes by their runs, in order."""
    found = (folder / UNFINISHED).glob("*.json")
    return dict(sorted((int(note.stem), note) for note in found if note.stem.isdecimal()))


def read_note(note: Path) -> RunRecord:
    """Returns the record of the note's run. A damaged note still shows that its run did not finish."""
    try:
        row = {**json.loads(note.read_text()), "run_id": int(note.stem)}
        for name, column in TABLES["runs"].columns.items():
            if column.kind == "time" and row.get(name):
                row[name] = datetime.fromisoformat(row[name])
    except (ValueError, TypeError):
        cause = f"it did not finish, and its note {UNFINISHED / note.name} was damaged"
        written = datetime.fromtimestamp(note.stat().st_mtime, UTC)
        row = {"run_id": int(note.stem), "status": "failed", "error": cause, "started_at": written}
    return RunRecord(row)
