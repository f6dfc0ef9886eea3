"""Follows the tutorials and takes the manual's pictures: `python -m docs.pictures`. It needs `chromium`."""

import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from docs.blocks import write_files
from rotable.web.app import listen, web_page
from rotable.web.users import Role, Users

DOCS = Path(__file__).resolve().parent
WIDTH = 1100
DRAWN = "body[aria-busy=false]"


def rotable(arguments: str) -> None:
    """Run a command. Its output is shown, to be compared with the tutorial's."""
    subprocess.run([sys.executable, "-m", "rotable", *arguments.split()], check=True)


def open_report(page: Page, fleet: str) -> None:
    page.goto(Path(fleet, "store/report.html").resolve().as_uri())


def take_top(page: Page, name: str, height: int) -> None:
    page.screenshot(path=DOCS / "images" / name, clip={"x": 0, "y": 0, "width": WIDTH, "height": height})


def take_part(page: Page, name: str, selector: str, with_chart: bool = True) -> None:
    part = page.locator(selector)
    part.scroll_into_view_if_needed()
    if with_chart:
        # Charts are drawn only once they come into view.
        part.locator(".main-svg").first.wait_for()
        page.wait_for_selector(DRAWN)
    part.screenshot(path=DOCS / "images" / name)


def first_tutorial(page: Page) -> None:
    write_files(DOCS / "tutorials/first-plan.md", Path())
    rotable("plan first-fleet")
    open_report(page, "first-fleet")
    take_top(page, "tutorial-plan.png", 420)

    rotable("event first-fleet news.csv --now 2027-03-20T10:00")
    open_report(page, "first-fleet")
    take_part(page, "tutorial-surprise.png", "#changes")

    rotable("study first-fleet --contract turnaround_per_repair --lines 1 --lines 2 --points 2")
    open_report(page, "first-fleet")
    take_part(page, "tutorial-front.png", "[data-figures=fronts]")


def second_tutorial(page: Page) -> None:
    rotable("init airline --start 2027-03-01")
    write_files(DOCS / "tutorials/budget.md", Path())
    rotable("plan airline --now 2027-03-01")
    open_report(page, "airline")
    take_top(page, "report.png", 640)
    take_part(page, "timeline.png", "#fleet")
    take_part(page, "budget.png", "#budget", with_chart=False)
    take_part(page, "what-ifs.png", "#what-ifs", with_chart=False)

    folder, store = Path("airline"), Path("airline/store")
    token = Users(store).add("hangar-1", Role.REPORTER)
    with listen("127.0.0.1", 0) as listener, web_page(folder, store, listener):
        page.goto(f"http://127.0.0.1:{listener.getsockname()[1]}")
        page.fill("[name=token]", token)
        page.click("text=Sign in")
        page.get_by_role("link", name="7 days").click()
        page.wait_for_load_state()
        take_top(page, "web.png", 480)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), sync_playwright() as driver:
        options = ["--disable-background-networking", "--disable-component-update"]
        with driver.chromium.launch(executable_path=shutil.which("chromium"), args=options) as browser:
            page = browser.new_page(viewport={"width": WIDTH, "height": 900})
            page.set_default_timeout(120_000)
            first_tutorial(page)
            second_tutorial(page)


if __name__ == "__main__":
    main()
