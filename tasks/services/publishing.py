"""Publishes a store outside any run."""

from pathlib import Path

from data.reports import DOCUMENTS
from data.store import Store


def publish_store(store: Path) -> list[str]:
    """Brings the database and all its files up to the last run, and returns the warnings."""
    return [str(warning) for warning in Store(store).publish(DOCUMENTS)]
