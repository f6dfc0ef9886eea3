"""Runs what the README and the docs show, page by page, in a folder that has the example as `my-fleet`.

A block such as ```csv title="events.csv" is written to that file. `# exit 3` gives a command's status.
Searches are cut short, so they may end with rules broken. What needs Prefect is only parsed here.
"""

import re
import shlex
import shutil
import tempfile
from datetime import date
from pathlib import Path

import pytest
import typer

import rotable
from data.example import write_example
from data.store import Store
from rotable.cli import app
from tests.commands import run
from tests.stores import publish

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
NEED_PREFECT = ("demo", "plan", "serve", "event", "study")
CUT_SHORT = {"--gap": "0.5", "--time-limit": "1", "--runs": "2", "--points": "2"}


def blocks(page):
    """The language, the title and the text of each fenced block."""
    fence = r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```'
    return re.findall(fence, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def run_commands(script):
    for line in script.replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|&& )(?:\$ )?(?:\w+=\S+ )*(?:uv run )?rotable (.+)", line):
            name, *arguments = shlex.split(found[1], comments=True)
            status = re.search(r"# exit (\d)", line)
            run_command(name, arguments, {int(status[1])} if status else {0, 3})


def run_command(name, arguments, statuses):
    if name in NEED_PREFECT:
        COMMANDS[name].make_context(name, arguments)
        return
    if name == "init":
        # Beside the example, whose store the page's later queries need.
        arguments[0] = tempfile.mkdtemp(dir=".")
    options = {flag for option in getattr(COMMANDS.get(name), "params", ()) for flag in option.opts}
    result = run(
        name, *arguments, *(f"{flag}={value}" for flag, value in CUT_SHORT.items() if flag in options)
    )
    assert result.exit_code in statuses, f"rotable {name} {shlex.join(arguments)}\n{result.output}"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "my-fleet"
    write_example(folder, today=date(2027, 3, 1))
    publish(folder, rotable.solve(folder, gap=0.5))
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_what_a_page_shows_runs(page, example, tmp_path, monkeypatch):
    shutil.copytree(example, tmp_path / example.name)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in blocks(page):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(text, encoding="utf-8")
        elif language == "sql":
            assert Store(example / "store").query(text).width
        elif language == "python":
            code = compile(text, page.name, "exec")
            if not any(f"rotable.{name}(" in text for name in NEED_PREFECT):
                exec(code, names)
        elif language in ("sh", "bash", "console"):
            run_commands(text)


def test_the_stores_example_queries_find_rows(example):
    queries = [text for language, _, text in blocks(ROOT / "docs/store.md") if language == "sql"]

    assert queries and all(Store(example / "store").query(sql).height for sql in queries)


def test_every_command_and_public_name_is_documented():
    commands, names = (
        (ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("commands.md", "python.md")
    )

    assert [name for name in COMMANDS if not re.search(rf"\| `{name}\b", commands)] == []
    assert [name for name in rotable.__all__ if f"`{name}" not in names] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text(encoding="utf-8"))

    assert [target for target in targets if not (page.parent / target).exists()] == []
