"""The `[store]` section of `fleet.toml`."""

from datetime import timedelta
from typing import Annotated

from pydantic import Field

from data.settings.fields import Duration, Section


class Retention(Section):
    """How much of its history the store keeps. By default it keeps everything."""

    thin_after: Annotated[Duration, Field(le=timedelta(days=36_600))] | None = None
    """Superseded plans that are older than this keep their summary and changes, and lose their other rows."""
