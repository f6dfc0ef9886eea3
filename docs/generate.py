"""Writes the pages that are made from the descriptions of the tables: `python -m docs.generate`."""

from pathlib import Path

from data.store import dictionary as store_tables
from expectations import dictionary as input_columns

REFERENCE = Path(__file__).parent / "reference"


def pages() -> dict[Path, str]:
    """Return the text that each generated page should have."""
    return {
        REFERENCE / "columns.md": input_columns.page(),
        REFERENCE / "store-tables.md": store_tables.page(),
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
