import re
import tomllib
from pathlib import Path

from data.settings.schema import FileSettings, Settings

DOCS = Path(__file__).parents[2] / "docs/reference"


def read(name):
    return (DOCS / name).read_text(encoding="utf-8")


def test_every_setting_is_documented():
    sections = Settings().model_dump(exclude={"files"})
    names = [f"{section}.{name}" for section, settings in sections.items() for name in settings]
    assert [name for name in names if f"`{name}`" not in read("settings.md")] == []
    assert [name for name in FileSettings.model_fields if f"`{name}`" not in read("files.md")] == []


def test_the_settings_shown_are_valid():
    (shown,) = re.findall(r"```toml\n(.*?)```", read("files.md"), re.DOTALL)
    assert Settings.model_validate(tomllib.loads(shown)).files.of("timetable").date_order == "dmy"
