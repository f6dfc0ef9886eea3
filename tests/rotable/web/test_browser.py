import re

import pytest

from data.events.pins import read_pins
from expectations.findings import InputError
from tests.rotable.web.served import ODD, YEAR

PHONE, DESK = 360, 1280
REFUSED = re.compile("status of (409|422)")


@pytest.fixture
def sign_in(browser, fleet):
    """The page must raise no error, break no policy and ask no other site for anything."""
    pages, complaints = [], []

    def sign_in(role, width=PHONE, path="/"):
        page = browser.new_page(viewport={"width": width, "height": 740}, base_url=fleet.url)
        page.set_default_timeout(90_000)
        page.on("console", lambda message: REFUSED.search(message.text) or complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on(
            "request", lambda request: request.url.startswith(fleet.url) or complaints.append(request.url)
        )
        pages.append(page)
        page.goto(path)
        page.get_by_label("Your token").fill(fleet.tokens[role])
        page.get_by_role("button", name="Sign in").click()
        page.wait_for_selector("nav")
        page.evaluate("window.sameLoad = true")
        return page

    yield sign_in
    for page in pages:
        page.close()
    assert complaints == []


def after_a_run(page, fleet, text):
    """What the page comes to say by itself."""
    page.get_by_text("The plan is being updated").wait_for()
    fleet.run()
    answer = page.locator(".answer", has_text=text)
    answer.wait_for()
    assert page.evaluate("window.sameLoad")
    return words(answer)


def words(element):
    return " ".join(element.inner_text().split())


def visit(page, path):
    page.goto(path)
    page.evaluate("window.sameLoad = true")
    return words(page.locator("main"))


def buttons(card):
    return card.locator(".actions :is(button, .button):visible").all_inner_texts()


def tap(place, text):
    place.get_by_text(text, exact=True).locator("visible=true").first.click()


def offered(page, name):
    return [text.split(" · ")[0] for text in page.locator(f"[name={name}] optgroup option").all_inner_texts()]


def test_every_page_fits_a_phone_and_shows_names_as_text(sign_in):
    page = sign_in("planner")
    naming_the_spare = ["/?days=7", "/?days=7&crew=stores", "/plan", "/surprise?kind=scrapped"]
    others = ["/?days=7&crew=workshop", "/changes", "/pins", "/system?name=Ash", "/health", "/export"]

    for path in naming_the_spare + others:
        assert page.goto(path).ok, path
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE, path
        assert (ODD in page.inner_text("main")) == (path in naming_the_spare), path
    page.goto("/plan")
    page.get_by_role("link", name=ODD).click()
    assert page.locator("td:nth-child(2)").all_inner_texts() == ["Serviceable", "Goes on planned"]


def test_a_job_of_another_day_asks_first_and_its_report_can_be_withdrawn(sign_in, fleet):
    fleet.set_clock(25)
    assert sign_in("viewer", path="/?days=3").locator(".job button").count() == 0
    page = sign_in("reporter", path="/?days=3")
    card = page.locator(".job").first
    assert buttons(card) == ["Done…", "Another spare"]

    tap(card, "Done…")
    assert "This is planned for Sat 27 Mar. Did it happen today" in words(card)
    tap(card, "Yes, done")

    assert "Sat 27 Mar → Thu 25 Mar" in after_a_run(page, fleet, "Accepted")
    stored = fleet.store.query("select kind, serial, serial_in, sender from events").rows()
    assert stored == [("replaced", "007", ODD, "a reporter")]
    card.get_by_text("confirmed by a reporter").wait_for()

    tap(card, "Withdraw…")
    tap(card, "Yes, withdraw")

    assert "Taken back: 007 was replaced" in after_a_run(page, fleet, "Accepted")
    card.get_by_text("Another spare").wait_for()
    assert fleet.store.query("select day(date) from current_replacements").item() == 27


def test_work_that_nobody_confirms_stays_on_the_list_as_days_pass(sign_in, fleet):
    fleet.set_clock(27)
    page = sign_in("reporter")
    card = page.locator(".job").first
    assert buttons(card) == ["Done", "Missed", "Another spare"]

    # The list is still open the next morning.
    fleet.set_clock(28)
    tap(card, "Done")
    card.get_by_text("Done on Sat 27 Mar").wait_for()
    assert "nothing was recorded" in words(card) and not fleet.waiting()

    # 007 went on on the 23rd and may stay six days. P3 was to be repaired on the 24th and 25th.
    fleet.set_clock(29)
    fleet.night()
    assert re.search("Overdue Finish pump P3 .* Was due Thu 25 Mar", visit(page, "/?crew=workshop"))
    assert "Was due on the shelf not confirmed" in visit(page, "/serial?name=P3")
    assert "Was to come off not confirmed" in visit(page, "/serial?name=007")
    visit(page, "/surprise?kind=repair_done")
    assert "P3" in offered(page, "component")
    plan = visit(page, "/plan")
    assert plan.startswith("Past the limit, and not confirmed: 1 replacement.") and "sound" not in plan
    visit(page, "/")
    tap(card, "Another spare")
    assert page.input_value("[name=component]") == '["pump", "007"]'
    assert set(offered(page, "serial_in")) == {f"{ODD} (planned to be on Ash)", "P3"}

    assert "Past its limit, and not confirmed Ash" in visit(page, "/")
    tap(card, "Done on Sat 27 Mar")

    assert "It changes nothing in the plan" in after_a_run(page, fleet, "Accepted")
    page.get_by_text("Past the limit").wait_for(state="detached")
    assert "Came off Ash" in visit(page, "/serial?name=007").replace("Where ", "")


def test_a_surprise_offers_the_serials_that_fit_and_shows_what_came_of_it(sign_in, fleet):
    fleet.set_clock(25)
    page = sign_in("reporter", path="/surprise")

    page.select_option("[name=kind]", "repair_estimate")
    page.wait_for_selector("[name=until]")
    assert offered(page, "component") == ["P3"]
    page.select_option("[name=component]", index=1)
    page.fill("[name=until]", f"{YEAR}-03-28")
    tap(page, "Send")
    after_a_run(page, fleet, "Accepted")
    assert fleet.store.query("select day(finish) from current_repairs where serial = 'P3'").item() == 29

    page.select_option("[name=kind]", "received")
    page.select_option("[name=type]", "pump")
    page.fill("[name=serial]", "007")
    tap(page, "Send")
    assert "007" in after_a_run(page, fleet, "Rejected")

    page.select_option("[name=kind]", "failure")
    page.select_option("[name=system]", "Ash")
    page.select_option("[name=component]", label="007 · pump 1")
    assert offered(page, "component") == ["007"]
    tap(page, "Send")
    # The spare goes on at once.
    assert "Thu 25 Mar" in after_a_run(page, fleet, "Accepted")

    today = visit(page, "/")
    assert "Ash stands still. On Ash, pump 007 failed on 25 March" in today
    assert "it has failed" in today and "web-" not in today
    tap(page, "Dismiss…")
    tap(page, "Yes, dismiss")
    after_a_run(page, fleet, "Accepted")
    assert "The fleet may not be" not in visit(page, "/")


def test_a_move_is_explained_priced_kept_only_if_accepted_and_undone(sign_in, fleet):
    page = sign_in("planner", DESK, "/plan")
    tap(page, "Why, pin or move")
    page.evaluate("window.sameLoad = true")
    assert words(page.get_by_role("row", name="Sun 28 Mar")).startswith("Sun 28 Mar +15 +15")

    def preview():
        page.get_by_label("Replace it on").select_option(f"{YEAR}-03-28T00:00:00+01:00")
        tap(page, "Preview this day")
        return page.get_by_role("row", name="Maintenance cost").inner_text().split()[2:]

    assert preview() == ["105", "120", "+15"]
    assert words(page.locator(".answer")).startswith("Replace 007 on Ash on Sun 28 Mar Spend rises by 15.")
    tap(page, "Drop")
    assert not read_pins(fleet.store.folder) and not fleet.inbox.waiting()

    preview()
    tap(page, "Accept")

    assert "Sat 27 Mar → Sun 28 Mar" in after_a_run(page, fleet, "Accepted")
    page.get_by_text("007 comes off Sun 28 Mar.").wait_for()
    assert fleet.store.query("select maintenance_cost from current_plan").item() == 120
    assert "Sun 28 Mar pinned" in visit(page, "/plan")
    assert "Replace 007 on Ash on Sun 28 Mar pump 1 · By a planner" in visit(page, "/pins")

    tap(page, "Undo…")
    tap(page, "Accept")

    assert "Sun 28 Mar → Sat 27 Mar" in after_a_run(page, fleet, "Accepted")
    assert fleet.store.query("select maintenance_cost from current_plan").item() == 105


def test_a_failed_night_is_shown_until_it_is_mended_and_planned_again(sign_in, fleet):
    register = fleet.folder / "components.csv"
    whole = register.read_text()
    register.write_text(whole.replace("Ash", "Oak"))
    fleet.set_clock(26)
    with pytest.raises(InputError):
        fleet.night()
    page = sign_in("planner")
    assert "The last run failed" in visit(page, "/")
    assert "Oak" in visit(page, "/health")

    register.write_text(whole)
    health = visit(page, "/health")
    assert "The files have changed since" in health and "The next planning run" in health
    tap(page, "Plan again")
    page.get_by_text("A planning run has been asked for").wait_for()
    assert fleet.inbox.plan_call.exists()
    fleet.night()

    page.get_by_text("A later run has succeeded").wait_for()
    assert "Oak" not in words(page.locator("main"))


def test_an_export_that_loses_much_is_taken_only_on_request_and_can_be_put_back(sign_in, fleet):
    register = fleet.folder / "components.csv"
    whole = register.read_text()
    cut = "".join(line for line in whole.splitlines(keepends=True) if "installed" not in line)
    page = sign_in("planner", path="/export")

    page.set_input_files(
        "[name=files]", {"name": register.name, "mimeType": "text/csv", "buffer": cut.encode()}
    )
    tap(page, "Check and upload")
    page.get_by_text("Nothing was replaced").wait_for()
    assert register.read_text() == whole
    tap(page, "This is right: take it anyway")
    page.get_by_text("Taken: components.csv").wait_for()
    fleet.night()
    assert fleet.store.query("from current_replacements").is_empty()

    tap(page, "Put back what it replaced")
    page.get_by_text("Put back: components.csv").wait_for()
    assert register.read_text() == whole
    fleet.night()
    assert fleet.store.query("select serial_out from current_replacements").item() == "007"
