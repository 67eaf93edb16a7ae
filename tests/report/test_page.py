"""The HTML page, in a real browser."""

import os
import re
import shutil
from itertools import combinations

import pytest
from formula_files import MEASURE, painted
from pictures import (
    AWKWARD_NAMES,
    DATED,
    EXTREMES,
    LONG_JOBS,
    LONG_MACHINES,
    LONG_TOOL,
    MIDNIGHTS,
    awkward,
    close_front,
    dealt,
    front,
    long_names,
    shop,
)

import parasched
from parasched._report.wording import printable

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
LATE, ON_TIME = [184, 69, 0, 255], [169, 211, 240, 255]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("Chromium is not installed, so the HTML page is not tested")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with playwright.sync_playwright() as driver:
        # Chromium refuses to run as root with its sandbox; False passes --no-sandbox.
        yield driver.chromium.launch(executable_path=path, chromium_sandbox=not is_root)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, since a new one takes longer than most of them."""
    return browser.new_page(offline=True, timezone_id="America/Denver", has_touch=True)


@pytest.fixture
def show(tab, tmp_path):
    """Opens a result's page. Any console message, error or other request fails the test."""
    path, faults = tmp_path / "plan.html", []
    listeners = {
        "console": lambda message: faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "request": lambda request: request.url == path.as_uri() or faults.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(result, width=1200, height=900):
        parasched.write(result, path)
        tab.emulate_media(media="null")
        tab.set_viewport_size({"width": width, "height": height})
        tab.goto(path.as_uri())
        settle(tab)
        return tab

    yield open_page
    tab.mouse.move(0, 0)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not faults


def settle(page):
    """Rows are seen in one frame and painted in the next."""
    page.evaluate("async () => { for (const _ of 'abc') await new Promise(requestAnimationFrame) }")


def click(page, selector):
    """With the mouse, but without Playwright's wait for things to stop moving."""
    target = page.locator(selector).first
    target.evaluate("it => it.scrollIntoView({ block: 'nearest' })")
    box = target.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def search(page, text):
    """Key by key, over what is in the box."""
    if not page.locator("#find:focus").count():
        click(page, "#find")
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(text)
    assert page.input_value("#find") == text


def press_in_chart(page, *keys):
    click(page, "#gantt .unit")
    for key in keys:
        page.keyboard.press(key)


def go_to_paper(page):
    """Gives the labels that are painted for printing."""
    labels = page.evaluate(
        """() => {
            const labels = [], pen = CanvasRenderingContext2D.prototype, { fillText } = pen;
            pen.fillText = function (...given) {
                labels.push(given[0]);
                fillText.apply(this, given);
            };
            dispatchEvent(new Event("beforeprint"));
            return labels;
        }"""
    )
    page.emulate_media(media="print")
    return labels


def row(page, machine):
    return page.locator(".gantt:visible tbody canvas").nth(machine)


def hover(page, machine, share):
    box = row(page, machine).bounding_box()
    row(page, machine).hover(position={"x": box["width"] * share, "y": box["height"] / 2})


def colour(page, machine, share):
    """Just inside the top of a bar, clear of its label."""
    return row(page, machine).evaluate(
        """(canvas, share) => {
            const pen = new OffscreenCanvas(1, 1).getContext("2d");
            const [x, y] = [canvas.width * share, canvas.height * 0.3].map(Math.round);
            pen.drawImage(canvas, -x, -y);
            return [...pen.getImageData(0, 0, 1, 1).data];
        }""",
        share,
    )


def details(page):
    expect(page.locator("#details")).to_be_visible()
    labels, texts = (page.locator(f"#details {tag}").all_text_contents() for tag in ("dt", "dd"))
    return {"name": page.text_content("#details strong"), **dict(zip(labels, texts, strict=True))}


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def assert_legible(page, frames, labels):
    """In each frame there are labels, and none touches another or sticks out."""
    found = page.locator(frames).evaluate_all(
        """(frames, labels) => frames.map((frame) => [frame, ...frame.querySelectorAll(labels)]
            .filter((it) => it === frame || it.textContent)
            .map((it) => ({ text: it.textContent, ...it.getBoundingClientRect().toJSON() })))""",
        labels,
    )
    assert found
    for frame, *boxes in found:
        assert boxes
        for box in boxes:
            assert frame["left"] - 1 <= box["left"] < box["right"] <= frame["right"] + 1, box
        for a, b in combinations(boxes, 2):
            is_beside = a["right"] + 2 < b["left"] or b["right"] + 2 < a["left"]
            assert is_beside or a["bottom"] <= b["top"] or b["bottom"] <= a["top"], (a, b)


def cut_texts(page):
    return page.locator(
        ":is(.gantt th, .list .name, .list button, #details *):visible"
    ).evaluate_all(
        """(all) => all
            .filter((it) => it.scrollWidth > it.clientWidth + 1 || it.scrollHeight > it.clientHeight + 2)
            .map((it) => it.textContent)"""
    )


def test_what_the_formulas_gave(show):
    page = show(painted())
    headlines = page.locator("#headlines :is(h2, strong)").all_text_contents()
    assert headlines[:4] == ["Hard limits missed by", "5", f"Objective: {MEASURE}", "-21"]
    assert headlines[-2:] == ["peak", "3"]
    hover(page, 0, 0.9)
    shown = details(page)
    expected = {
        "Setup": "1 h",
        "Waits": "2 h in the queue for Booth, 1 h held back",
        "Breaks the limit by": "5",
        "used before": "2",
        "last before": "=red",
        f"Adds to {MEASURE}": "-18",
        "Counts for peak": "3",
        "colour": "blue",
    }
    assert {label: shown.get(label) for label in expected} == expected
    assert "Misses a hard limit by" not in shown
    search(page, "blue")
    expect(page.locator("#found")).to_have_text("1 of 1")


def test_summary_and_hover(show):
    page = show(shop(**DATED))
    headlines = page.locator("#headlines strong").all_text_contents()
    assert headlines == ["2", "Mon 1 Mar 2027, 16:00", "1 of 3"]
    late = page.locator("#late tbody td").all_text_contents()
    why = "4 h in the queue for Saw, 3 h of work, 1 h of setups."
    assert late == ["trim", "Mon 1 Mar, 12:00", "2 h", why]
    expect(page.locator("#late h2")).to_have_attribute("data-rows", "1")
    use = page.locator("#use tbody td").all_text_contents()
    assert use[:6] == ["Saw", "2", "", "70%", "10%", "20%"]
    assert (colour(page, 0, 0.25), colour(page, 0, 0.65)) == (ON_TIME, LATE)
    hover(page, 1, 0.7)
    expected = {
        "name": "bend",
        "Starts": "Mon 1 Mar, 10:00 (4)",
        "Waits": "4 h waiting for jig",
        "Critical path": "Yes",
        "Tools": "jig",
        "Customer": "Acme",
    }
    assert expected.items() <= details(page).items()
    hover(page, 2, 0.5)
    expect(page.locator("#details")).to_be_hidden()


def test_dispatch_lists_are_chosen_on_screen_and_each_get_a_sheet_of_paper(show):
    page = show(shop(**DATED))
    heading, cells = page.locator("#sheets .heading"), page.locator("#sheets td")
    expect(heading).to_have_text("Mon 1 Mar 2027")
    assert cells.all_text_contents()[-11:] == [
        *("2", "trim", "b", "a", "b", "10:00", "1 h", "", "11:00", "14:00", "Mon 1 Mar, 12:00")
    ]
    page.locator("#machine").press("ArrowDown")
    assert cells.all_text_contents() == ["1", "bend", "jig", "10:00", "16:00", "Acme"]
    click(page, "#sheets button")
    assert details(page)["name"] == "bend"
    page.evaluate("window.print = () => {}")
    click(page, "#print-lists")
    assert re.findall(rb"/Count (\d+)", page.pdf(prefer_css_page_size=True)) == [b"2"]


def test_every_change_and_every_missed_limit_has_a_row(show):
    names = [f"J{j}" for j in range(40)]
    jobs = [{"name": name, "duration": 1, "latest_end": 0, "due": 0} for name in names]
    problem = parasched.Problem([{"name": "new"}], jobs)
    page = show(parasched.solve(problem, "lpt", start=[(name, "old") for name in names]), 360, 700)
    for place in ("#changed", "#missed", "#late"):
        expect(page.locator(f"{place} tbody tr")).to_have_count(40)
    assert page.locator("#missed").bounding_box()["height"] < 400
    expect(page.locator("#headlines .note").first).to_have_text("40 jobs miss them.")
    assert not overflows(page)


@pytest.mark.parametrize(
    ("origin", "ticks", "starts", "last"),
    [
        ("2027-03-27T22:00", ["01:00", "03:00", "04:00"], "Sun 28 Mar, 03:00 (4)", "09:00"),
        (
            "2027-10-30T22:00",
            ["01:00", "02:00 CEST", "02:00 CET"],
            "Sun 31 Oct, 02:00 CEST (4)",
            "07:00",
        ),
    ],
)
def test_dates_follow_a_clock_change(show, origin, ticks, starts, last):
    page = show(shop(origin=origin, unit="hours", zone="Europe/Berlin"))
    assert page.locator("#axis div span:first-child").all_text_contents()[3:6] == ticks
    assert page.locator("#headlines strong").all_text_contents()[1].endswith(last)
    hover(page, 1, 0.7)
    assert details(page)["Starts"] == starts
    assert details(page)["Ends"].endswith(f"{last} (10)")


def test_zoom_and_drag(show):
    page = show(shop())
    shown = page.locator("#range")
    page.click("#zoom-in")
    expect(shown).to_have_text("Zoomed in: 2.5 to 7.5.")
    hover(page, 0, 0.9)
    assert details(page)["name"] == "trim"
    page.mouse.down()
    page.mouse.move(0, 600)
    page.mouse.up()
    expect(shown).to_have_text("Zoomed in: 5 to 10.")
    page.click("#zoom-all")
    expect(shown).to_have_text("0 to 10.")
    hover(page, 0, 0.5)
    page.keyboard.down("Control")
    page.mouse.wheel(0, -100)
    page.keyboard.up("Control")
    expect(shown).to_contain_text("Zoomed in")


def test_find_and_keys(show):
    page = show(shop())
    search(page, "ACME")
    assert details(page)["name"] == "bend"
    search(page, "jigs")
    expect(page.locator("#found")).to_have_text("No such job in the plan")
    page.keyboard.press("Backspace")
    expect(page.locator("#found")).to_contain_text("2 found")
    page.keyboard.press("Enter")
    assert details(page)["name"] == "cut"
    for key in ("Tab", "Tab", "ArrowRight"):  # past the one button that is enabled
        page.keyboard.press(key)
    assert details(page)["name"] == "trim"
    page.keyboard.press("ArrowDown")
    assert details(page)["name"] == "bend"
    search(page, "+ - 0")
    expect(page.locator("#range")).to_have_text("0 to 10.")
    page.click("#late button")
    assert details(page)["Late by"] == "2"


def test_two_fingers_zoom_and_one_drags_or_scrolls(show):
    page = show(dealt([10] * 40, machines=20), width=380, height=700)
    row(page, 3).evaluate("it => it.scrollIntoView({ block: 'center' })")
    box, screen = row(page, 3).bounding_box(), page.context.new_cdp_session(page)

    def swipe(*fingers):
        """Each goes from a share of the axis to another, and so many pixels down."""
        for kind, part in (("Start", 0), ("Move", 0.5), ("Move", 1)):
            points = [
                {
                    "x": box["x"] + 6 + (box["width"] - 12) * (start + part * (end - start)),
                    "y": box["y"] + 15 + part * down,
                }
                for start, end, down in fingers
            ]
            screen.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        settle(page)
        return [float(it) for it in re.findall(r"\d+(?:\.\d+)?", page.text_content("#range"))]

    scrolled = page.evaluate("scrollY")
    assert swipe((0.65, 0.55, 60), (0.85, 0.95, 60)) == pytest.approx([7.5, 17.5], abs=0.1)
    assert page.evaluate("[scrollY, visualViewport.scale]") == [scrolled, 1]
    assert swipe((0.25, 0.75, 0)) == pytest.approx([2.5, 12.5], abs=0.1)
    assert swipe((0.1, 0.4, 0), (0.9, 0.6, 0)) == [0, 20]
    assert swipe((0.5, 0.5, -120)) == [0, 20]
    assert page.evaluate("scrollY") > scrolled


def test_long_names_ends_of_days_and_a_tools_hours(show):
    page = show(long_names(), width=380)
    names = page.locator("#gantt tbody th").all_text_contents()
    assert names == [*LONG_MACHINES, f"{LONG_TOOL} in use, of 1"]
    assert colour(page, 2, 0.1) == ON_TIME
    assert colour(page, 2, 0.3)[:3] == pytest.approx([213, 218, 224], abs=3)
    expect(page.locator("#legend [data-key=closed]")).to_be_visible()
    expect(page.locator("#numbered")).to_be_visible()
    row(page, 0).tap(position={"x": 20, "y": 27})
    shown = details(page)
    assert (shown["name"], shown["Number in its queue"]) == (LONG_JOBS[0], "1")
    assert shown["Due"] == "Mon 1 Mar, end of day (18)"
    assert shown["Latest end"] == "Tue 2 Mar 2027, end of day"
    assert not cut_texts(page)
    assert not overflows(page)
    assert "…4710" in go_to_paper(page)
    assert not cut_texts(page)
    assert page.locator("#key span").all_text_contents()[1] == f"2\xa0{LONG_JOBS[2]}"


@pytest.mark.parametrize(("settings", "due", "text"), MIDNIGHTS[:2])
def test_a_day_ends_on_the_shops_clock(show, settings, due, text):
    page = show(dealt([1], due=[due], **settings))
    press_in_chart(page, "ArrowRight")
    assert details(page)["Due"] == f"{text.replace(' 2027', '')} ({due})"


@pytest.mark.parametrize(
    ("length", "settings"),
    [
        (2, {"origin": "2027-10-31T01:40", "unit": "hours", "zone": "Europe/Berlin"}),
        (3e7, {"origin": "2027-12-31T23:59:50", "unit": "seconds"}),
        (9e13, {}),
    ],
)
def test_axis_labels_keep_apart(show, length, settings):
    page = show(dealt([length], **settings), width=330)
    press_in_chart(page, "ArrowRight")
    for zooms in (0, 3, 11):
        page.keyboard.type("+" * zooms)
        settle(page)
        assert_legible(page, "#axis", "span")
    go_to_paper(page)
    assert_legible(page, "#strips .axis", "span")


def test_the_picked_point_is_on_top_and_the_fronts_labels_keep_apart(show):
    page = show(close_front(), width=330)
    assert_legible(page, "#front-plot", "text")
    ticks = page.locator("#front-plot text").all_text_contents()
    assert len(set(ticks)) == len(ticks)
    click(page, "circle[aria-label='Schedule 3']")
    expect(page.locator("#picked")).to_have_text("3")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Home")
    expect(page.locator("#picked")).to_have_text("1")
    click(page, "circle[aria-label='Schedule 1']")  # the second lies at the same spot
    expect(page.locator("#front-plot > :last-child")).to_have_text("1")


def test_picking_a_point_shows_its_schedule(show):
    page = show(front())
    expect(page.locator("#late")).to_be_hidden()
    page.get_by_role("button", name="Schedule 2").click()
    expect(page.locator("#headlines")).to_contain_text("Tardiness 1. Flow time 7.")
    expect(page.locator("#late button")).to_have_text("J1")
    hover(page, 0, 0.05)
    assert details(page)["name"] == "J2"
    page.click("#point")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Enter")
    hover(page, 0, 0.05)
    assert details(page)["name"] == "J1"


def test_names_stay_text_at_any_width(show):
    page = show(awkward())
    names = list(map(printable, AWKWARD_NAMES))
    assert page.locator("#gantt tbody th").all_text_contents() == names
    typed = ("=", "1</", "<img", "<!", "$", "\\x", "漢", "WW")
    for name, part in zip(names, typed, strict=True):
        search(page, part)
        page.keyboard.press("Enter")
        assert details(page)["name"] == details(page)[name] == name
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]
    assert not overflows(page)
    page.set_viewport_size({"width": 360, "height": 700})
    hover(page, 7, 0.5)
    assert not cut_texts(page)
    assert not overflows(page)


@pytest.mark.parametrize("name", EXTREMES)
def test_extremes(show, name):
    page = show(EXTREMES[name]())
    press_in_chart(page, "ArrowRight")
    assert details(page)
    text = page.inner_text("body")
    assert not any(word in text for word in ("NaN", "undefined", "null", "∞"))
    # As deep as it goes, where digits could run out.
    page.keyboard.type("+" * (31 if name in ("tiny", "past the calendar") else 1))
    settle(page)
    assert_legible(page, "#axis", "span")


def test_twenty_thousand_jobs(show):
    page = show(dealt([1, 2, 3, 4] * 5000, machines=100))
    search(page, "J19999")
    assert details(page)["Machine"] == "M99"
    expect(row(page, 98)).to_be_in_viewport()
    expect(page.locator("#find")).to_be_in_viewport()


def test_printing_paints_the_rows_that_are_off_the_screen(show):
    page = show(dealt([1] * 120, machines=120))
    assert row(page, 119).get_attribute("width") == "0"
    go_to_paper(page)
    assert colour(page, 119, 0.25) == ON_TIME
    expect(page.locator("#find")).to_be_hidden()


def test_every_printed_bar_has_a_label(show):
    page = show(dealt([1, 4, 4, 4] * 55, machines=1, **DATED))
    labels = set(go_to_paper(page))
    assert all({f"J{k}", str(k)} & labels for k in range(1, 221))
    assert {"J2", "217"} <= labels
    strips = page.locator("#strips table").count()
    assert 1 < strips < 20
    assert page.locator("#strips tbody th").all_text_contents() == ["M1"] * strips
    assert_legible(page, "#strips .axis", "span")
    expect(page.locator("#strips > .note")).to_contain_text("place in its machine's queue")


def test_one_brief_job_does_not_cost_pages(show):
    page = show(dealt([1000, 1, 1000], machines=1))
    go_to_paper(page)
    assert page.locator("#strips table").count() == 1
    expect(page.locator("#strips > .note")).to_contain_text("1 bar is too short for a label")
