"""The report in real Chromium. `open_report` fails any test whose page logs something or uses the network."""

import re
from datetime import UTC, datetime, timedelta


def choose(page, **filters):
    for name, label in filters.items():
        page.select_option(f"[name={name}]", label=label)
    page.wait_for_selector("body[aria-busy=false]")


def charts(page, section):
    return page.locator(f"[data-figures={section}] .js-plotly-plot")


def traces(page, section, chart=0):
    return {
        trace["name"]: trace for trace in charts(page, section).nth(chart).evaluate("chart => chart.data")
    }


def row_names(page, section):
    return charts(page, section).locator(".ytick text").all_text_contents()


def point_at(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*middle)
    page.wait_for_selector(".hovertext")
    return middle


def journey(page):
    return [row.split("\t") for row in page.locator("#journey tbody tr").all_inner_texts()]


def test_the_timelines_and_figures_show_the_plan(open_report, published):
    page = open_report(published.report)
    assert row_names(page, "fleet") == ["Ash", "Birch"]
    assert traces(page, "fleet")["operations"]["x"][:2] == ["2027-03-25T00:00", "2027-03-27T00:00"]
    assert traces(page, "workshop")["repairs"]["text"] == ["P3", "V1", "007", "V3"]
    closed = charts(page, "workshop").evaluate("chart => chart.layout.shapes.map(shape => shape.x0)")
    assert closed == ["2027-03-27T00:00", "2027-03-28T00:00"]
    assert traces(page, "load")["Lines in use"]["y"][:8] == [1, 1, 0, 0, 1, 1, 1, 0]
    # The valves come first, as their shelf is empty.
    pumps = traces(page, "stocks", chart=1)
    assert [when[5:10] for when in pumps["Serviceable"]["x"]] == ["03-25", "03-27", "03-29", "04-01", "04-02"]
    assert (pumps["Serviceable"]["y"], pumps["Unserviceable"]["y"]) == ([1, 1, 1, 2, 2], [0, 1, 0, 0, 0])

    point_at(page, charts(page, "fleet").locator(".point").last)
    assert page.locator(".hovertext .line").all_text_contents() == [
        "Ash, Sat 27 Mar",
        "pump: 007 off, P2 on",
        "valve: V3 off, V1 on",
    ]


def test_filters_narrow_every_chart_and_can_be_cleared(open_report, published):
    page = open_report(published.report)
    choose(page, type="pump")
    assert row_names(page, "fleet") == ["Ash"]
    assert traces(page, "workshop")["repairs"]["text"] == ["P3", "007"]
    assert page.locator("#stocks figcaption").all_inner_texts() == ["pump"]

    choose(page, type="All", system="Ash")
    assert row_names(page, "fleet") == ["Ash", "pump", "valve"]
    assert traces(page, "fleet")["positions"]["text"] == ["007", "P2", "V3", "V1"]
    assert traces(page, "workshop")["repairs"]["text"] == ["007", "V3"]

    page.fill("[name=from]", "2027-03-31")
    choose(page)
    assert traces(page, "workshop")["repairs"]["text"] == ["V3"]

    choose(page, system="Birch", type="pump")
    assert row_names(page, "fleet") == []
    page.click("text=Show all")
    page.wait_for_selector("#fleet .ytick:has-text('Birch')")
    assert row_names(page, "fleet") == ["Ash", "Birch"]


def test_a_serial_is_followed_through_service_queue_repair_and_shelf(open_report, published):
    page = open_report(published.report)
    assert not page.is_visible("#journey")
    page.mouse.click(*point_at(page, charts(page, "workshop").locator(".point").nth(2)))
    page.wait_for_selector("#journey")
    assert journey(page) == [
        ["Tue 23 Mar to Fri 26 Mar", "In service", "Ash"],
        ["Sat 27 Mar to Sun 28 Mar", "In the queue", ""],
        ["Mon 29 Mar to Tue 30 Mar", "In repair", "workshop, line 1"],
        ["Wed 31 Mar", "On its way back", ""],
        ["Thu 1 Apr", "On the shelf", ""],
    ]

    choose(page, serial="V1")
    assert [place for _, _, place in journey(page)] == ["Birch", "", "workshop, line 1", "Ash"]
    assert traces(page, "fleet")["replacements"]["marker"]["symbol"] == ["diamond", "diamond"]


def test_a_replan_is_drawn_beside_the_plan_before_and_a_front_with_its_chosen_point(open_report, replanned):
    page = open_report(replanned.report)
    # P3 and V1 are back in step 3. They wait a step on the shelf with P2 now that Ash's work is in step 4.
    stock = traces(page, "before-and-after", chart=1)
    assert (stock["The plan before"]["y"][:4], stock["This plan"]["y"][:4]) == ([1, 1, 1, 1], [1, 1, 3, 1])
    front, chosen = traces(page, "fronts").values()
    assert front["name"] == "1 line, floor 0"
    assert (front["x"], front["y"]) == ([112, 113], [1.25, 3])
    assert (chosen["x"], chosen["y"]) == ([113], [3])


def test_names_stay_text(open_report, oddly_named):
    page, names = open_report(oddly_named.report), oddly_named.names
    assert page.title() == "Forest: maintenance plan"
    assert row_names(page, "fleet")[1] == names["Birch"]
    point_at(page, charts(page, "fleet").locator(".point").first)
    assert page.locator(".hovertext .line").all_text_contents() == [
        f"{names['Birch']}, Thu 25 Mar",
        f"{names['valve']}: {names['V1']} off, {names['V2']} on",
    ]
    choose(page, serial=names["V1"], system=names["Ash"])
    assert journey(page)[-1][2] == names["Ash"]
    assert page.locator("svg a").count() == 0


def test_each_figure_stays_in_its_tile_in_a_narrow_window(open_report, fleet):
    with fleet.run() as run:
        run.add_plan(fleet.tables().noting(maintenance_cost=1_501_291.0, life_lost=5.0, shortage_risk=9.0))
    page = open_report(fleet.report, width=900, height=740)
    overflowing = "tiles => tiles.filter(tile => tile.scrollWidth > tile.clientWidth).map(tile => tile.id)"

    assert page.locator(".lesser .tile").count() > 2
    assert page.locator(".tile").evaluate_all(overflowing) == []


def test_it_fits_a_phone_draws_charts_as_they_come_near_and_prints_them_all(open_report, replanned):
    page = open_report(replanned.report, width=360, height=740)
    assert charts(page, "stocks").count() == 0
    page.locator("#stocks figure").first.scroll_into_view_if_needed()
    charts(page, "stocks").nth(1).wait_for()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    cut_off = (
        "lists => lists.filter(list => list.parentNode.scrollWidth > list.parentNode.clientWidth).length"
    )
    assert page.locator("table.list").evaluate_all(cut_off) == 0

    page.evaluate("""addEventListener("beforeprint", () => {
        const charts = [...document.querySelectorAll("figure > div")];
        window.printed = charts.map(chart => chart.querySelector("svg").clientWidth);
    })""")
    assert re.search(rb"/Type /Page\b", page.pdf(format="A4"))
    widths = page.evaluate("printed")
    # Two timelines, the load, two stocks, three before and after, and a front.
    assert (len(widths), max(widths)) == (9, 700)


def test_the_age_is_that_at_which_it_is_read(open_report, published):
    page = open_report(published.report)
    assert "within the last hour" in page.inner_text("header")
    assert not page.is_visible("#old")

    page.clock.set_fixed_time(datetime.now(UTC) + timedelta(days=3, hours=1))
    page.reload()
    assert "3 days ago" in page.inner_text("header")
    assert page.is_visible("#old")
