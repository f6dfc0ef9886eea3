"""Runs what the README and the docs show, page by page, in a folder that has two planned fleets.

They are the first tutorial's `first-fleet`, and the example as `my-fleet`.
A block such as ```csv title="events.csv" is written to that file. A command must exit with 0, or as its
`# exit 3` says. What a console block shows must be in the output, but for spaces and `...`.
To be quick, searches on the example end at their first sound plan, so what they print is not compared.
`my-fleet` also has a short horizon and no what-ifs.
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
from docs import generate
from docs.blocks import blocks, write_file, write_files
from rotable.cli import app
from tests.commands import run
from tests.stores import publish

ROOT = Path(__file__).parents[1]
FIRST_TUTORIAL = ROOT / "docs/tutorials/first-plan.md"
EXAMPLES = ("my-fleet", "airline")
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
# The time limit is never reached, so no status depends on the machine's speed.
CUT_SHORT = {"--gap": "1", "--time-limit": "600", "--runs": "2", "--points": "2"}
SETTINGS = {"steps": 28, "gap": 1.0, "time_limit": 600, "event_time_limit": 600}


def write_short_example(folder):
    write_example(folder, today=date(2027, 3, 1))
    settings = (folder / "fleet.toml").read_text()
    settings = re.sub(r"(?m)^contracts = .*", "", settings)
    for name, value in SETTINGS.items():
        settings = re.sub(rf"(?m)^{name} = \S+", f"{name} = {value}", settings)
    (folder / "fleet.toml").write_text(settings)


def run_commands(script, shows_output):
    output = None
    for line in script.replace("\\\n", " ").splitlines():
        if found := re.search(r"(?:^|&& )(?:\$ )?(?:\w+=\S+ )*(?:uv run )?rotable (.+)", line):
            name, *arguments = shlex.split(found[1], comments=True)
            stated = re.search(r"# exit (\d)", line)
            status, output = run_command(name, arguments)
            assert status == int(stated[1] if stated else 0), f"{line}\n{output}"
        elif shows_output and output is not None and not line.startswith("$"):
            assert all(" ".join(part.split()) in " ".join(output.split()) for part in line.split("...")), (
                f"{line}\n{output}"
            )


def run_command(name, arguments):
    if name == "serve":
        # It has no end of its own, so only its options are tried. tests/flows/test_unattended.py runs it.
        COMMANDS[name].make_context(name, arguments)
        return 0, ""
    if name == "init" and "my-fleet" in arguments:
        # Beside the example, whose store the page's later queries need.
        arguments[arguments.index("my-fleet")] = tempfile.mkdtemp(dir=".")
    if name == "demo":
        write_short_example(Path(arguments[0] if arguments else "rotable-demo"))
    if set(EXAMPLES) & set(arguments):
        options = {flag for option in COMMANDS[name].params for flag in option.opts}
        arguments += [f"{flag}={value}" for flag, value in CUT_SHORT.items() if flag in options]
    if name == "study":
        # Each scenario of the example takes many seconds.
        arguments = ["first-fleet" if each == "my-fleet" else each for each in arguments]
    result = run(name, *arguments)
    return result.exit_code, result.output


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "my-fleet"
    write_short_example(folder)
    publish(folder, rotable.solve(folder))
    return folder


@pytest.fixture
def first_fleet(example, prefect_server):
    """It lies beside the example, and is planned only once."""
    folder = example.parent / "first-fleet"
    if not folder.exists():
        write_files(FIRST_TUTORIAL, folder.parent)
        rotable.plan(folder, now="2027-03-01")
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_what_a_page_shows_runs(page, example, first_fleet, tmp_path, monkeypatch):
    shutil.copytree(example, tmp_path / example.name)
    if page != FIRST_TUTORIAL:
        shutil.copytree(first_fleet, tmp_path / first_fleet.name)
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, title, text in blocks(page):
        if title:
            write_file(Path(title), text)
        elif language == "sql":
            assert Store(tmp_path / example.name / "store").query(text).width
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language in ("sh", "bash", "console"):
            compared = language == "console" and not any(name in text for name in EXAMPLES)
            run_commands(text, compared)


def test_the_stores_example_queries_find_rows(example):
    page = ROOT / "docs/how-to/query-the-store.md"
    queries = [text for language, _, text in blocks(page) if language == "sql"]

    assert queries and all(Store(example / "store").query(sql).height for sql in queries)


def test_the_generated_pages_are_current():
    stale = [path.name for path, text in generate.pages().items() if path.read_text(encoding="utf-8") != text]

    assert stale == [], "run: python -m docs.generate"


def test_every_command_and_public_name_is_documented():
    commands, names = (
        (ROOT / "docs/reference" / page).read_text(encoding="utf-8") for page in ("commands.md", "python.md")
    )

    assert [name for name in COMMANDS if not re.search(rf"\| `{name}\b", commands)] == []
    assert [name for name in rotable.__all__ if f"::: rotable.{name}\n" not in names] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", page.read_text(encoding="utf-8"))

    assert [target for target in targets if not (page.parent / target).exists()] == []
