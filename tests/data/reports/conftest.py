import shutil
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from data.assembly import build_problem
from data.assembly.load import load_fleet, read_fleet
from data.reports import DOCUMENTS
from models.analysis.front import Point
from models.domain.problem import Contract
from models.domain.scenario import Scenario
from tests.data.reports.fleet import HandPlanned

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]


@pytest.fixture
def fleet(tmp_path):
    """For tests of the report's words, so its runs spend no time on the other files."""
    return HandPlanned(tmp_path / "Forest", documents={"report.html": DOCUMENTS["report.html"]})


@pytest.fixture(scope="session")
def published(tmp_path_factory):
    return HandPlanned(tmp_path_factory.mktemp("report") / "Forest").publish()


@pytest.fixture(scope="session")
def replanned(tmp_path_factory):
    """A night with two what-ifs, a study with one front, and then Ash's work moves from step 3 to step 4."""
    fleet = HandPlanned(tmp_path_factory.mktemp("report") / "Forest")
    tables = fleet.tables()
    with fleet.store.run("plan") as run:
        run.add_plan(tables)
        run.add_what_if(fleet.tables(scenario=Scenario(Contract.TURNAROUND, lines=2)))
        run.add_failure(
            Scenario(lines=3).apply(build_problem(load_fleet(fleet.folder))), "the solver crashed"
        )
    with fleet.store.run("study") as run:
        dearer = tables.noting(maintenance_cost=113.0, availability=3.0)
        run.add_front([(tables, Point(None, 0.0, False, None)), (dearer, Point(None, 0.0, True, None))])
    was, now = (datetime(2027, 3, day, tzinfo=ZoneInfo("Europe/Stockholm")) for day in (27, 28))
    moved = {"what": "replacement", "change": "moved", "system": "Ash", "type": "pump", "serial": "007"}
    moved |= {"from_time": was, "to_time": now, "cause": "Ash is late"}
    with fleet.run("reschedule") as run:
        run.add_inputs(read_fleet(fleet.folder))
        run.add_plan(fleet.tables(ash_step=4).adding(plan_changes=[moved]))
    return fleet


@pytest.fixture(scope="session")
def oddly_named(tmp_path_factory):
    names = {
        "Ash": "</script><script>document.title='run'</script>",
        "Birch": '<a href="x">&amp; %{x}</a>',
        "pump": "=1+2",
        "valve": "<r>{{ 7 * 7 }}</r>",
        "P2": "{=A1}",
        "V1": "<!--<script>",
        "V2": "mailto:V2",
    }
    return HandPlanned(tmp_path_factory.mktemp("report") / "Forest", names).publish()


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright keeps an event loop running, which Prefect would find."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def open_report(browser):
    """Opens a report, far from the fleet's time zone and in a window that holds every chart.

    It must log nothing and ask for nothing."""
    pages, complaints = [], []

    def open_report(path, width=1280, height=5000):
        viewport = {"width": width, "height": height}
        page = browser.new_page(timezone_id="America/Los_Angeles", viewport=viewport)
        page.set_default_timeout(120_000)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
        pages.append(page)
        page.goto(path.as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        return page

    yield open_report
    for page in pages:
        page.close()
    assert complaints == []
