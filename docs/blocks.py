"""Reads the fenced blocks of a page, for the tests that run them and the script that takes its pictures."""

import re
from pathlib import Path

FENCE = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def blocks(page: Path) -> list[tuple[str, str, str]]:
    """Return the language, the title and the text of each block. A title is the name of a file."""
    return FENCE.findall(page.read_text(encoding="utf-8"))


def write_file(path: Path, text: str) -> None:
    """Write one block as the file that its title names."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")


def write_files(page: Path, folder: Path) -> None:
    """Write every file that a page shows into `folder`."""
    for _, title, text in blocks(page):
        if title:
            write_file(folder / title, text)
