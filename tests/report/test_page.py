"""The HTML page, in a real browser."""

import os
import shutil

import pytest
from formula_files import MEASURE, painted
from pictures import AWKWARD_NAMES, DATED, EXTREMES, awkward, dealt, front, shop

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


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's page. Any console message, error or other request fails the test."""
    path, faults = tmp_path / "plan.html", []
    page = browser.new_page(
        viewport={"width": 1200, "height": 900}, offline=True, timezone_id="America/Denver"
    )
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def open_page(result):
        parasched.write(result, path)
        page.goto(path.as_uri())
        settle(page)
        return page

    yield open_page
    page.close()
    assert not faults


def settle(page):
    """Rows are seen in one frame and painted in the next."""
    for _ in range(3):
        page.evaluate("new Promise(requestAnimationFrame)")


def row(page, machine):
    return page.locator("#gantt tbody canvas").nth(machine)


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


def test_what_the_formulas_gave(show):
    page = show(painted())
    headlines = page.locator("#headlines :is(h2, strong)").all_text_contents()
    assert headlines[:4] == ["Hard limits missed by", "5", f"Objective: {MEASURE}", "-21"]
    assert headlines[-2:] == ["peak", "3"]
    hover(page, 0, 0.9)
    shown = details(page)
    expected = {
        "Setup": "1 h",
        "Waits": "1 h, on hold",
        "Breaks the limit by": "5",
        "used before": "2",
        "last before": "=red",
        f"Adds to {MEASURE}": "-18",
        "Counts for peak": "3",
        "colour": "blue",
    }
    assert {label: shown.get(label) for label in expected} == expected
    assert "Misses a hard limit by" not in shown
    page.fill("#find", "blue")
    expect(page.locator("#found")).to_have_text("1 of 1")


def test_summary_and_hover(show):
    page = show(shop(**DATED))
    headlines = page.locator("#headlines strong").all_text_contents()
    assert headlines == ["2", "Mon 1 Mar 2027, 16:00", "1 of 3"]
    late = page.locator("#late tbody td").all_text_contents()
    assert late == ["trim", "Saw", "Mon 1 Mar, 12:00", "2 h"]
    use = page.locator("#use tbody td").all_text_contents()
    assert use[:6] == ["Saw", "2", "", "70%", "10%", "20%"]
    assert (colour(page, 0, 0.25), colour(page, 0, 0.65)) == (ON_TIME, LATE)
    hover(page, 1, 0.7)
    expected = {
        "name": "bend",
        "Starts": "Mon 1 Mar, 10:00 (4)",
        "Waits": "4 h, for jig",
        "Critical path": "Yes",
        "Tools": "jig",
        "Customer": "Acme",
    }
    assert expected.items() <= details(page).items()
    hover(page, 2, 0.5)
    expect(page.locator("#details")).to_be_hidden()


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
    expect(shown).to_contain_text("Zoomed in")


def test_find_and_keys(show):
    page = show(shop())
    page.fill("#find", "ACME")
    assert details(page)["name"] == "bend"
    page.fill("#find", "jig")
    expect(page.locator("#found")).to_contain_text("2 found")
    page.press("#find", "Enter")
    assert details(page)["name"] == "cut"
    page.press("#gantt", "ArrowRight")
    assert details(page)["name"] == "trim"
    page.press("#gantt", "ArrowDown")
    assert details(page)["name"] == "bend"
    page.fill("#find", "weld")
    expect(page.locator("#found")).to_have_text("No such job")
    page.click("#late button")
    assert details(page)["Late by"] == "2"


def test_picking_a_point_shows_its_schedule(show):
    page = show(front())
    expect(page.locator("#late")).to_be_hidden()
    page.get_by_role("button", name="Schedule 2").click()
    expect(page.locator("#headlines")).to_contain_text("Tardiness 1. Flow time 7.")
    expect(page.locator("#late button")).to_have_text("J1")
    hover(page, 0, 0.05)
    assert details(page)["name"] == "J2"
    page.select_option("#point", label="Schedule 1")
    hover(page, 0, 0.05)
    assert details(page)["name"] == "J1"


def test_names_stay_text_at_any_width(show):
    page = show(awkward())
    names = list(map(printable, AWKWARD_NAMES))
    assert page.locator("#gantt tbody th").all_text_contents() == names
    for name in names:
        page.fill("#find", name)
        page.press("#find", "Enter")
        assert details(page)["name"] == details(page)[name] == name
    assert page.evaluate("[window.hit, document.images.length]") == [None, 0]
    assert not overflows(page)
    page.set_viewport_size({"width": 360, "height": 700})
    hover(page, 7, 0.5)
    assert not overflows(page)


@pytest.mark.parametrize("name", EXTREMES)
def test_extremes(show, name):
    page = show(EXTREMES[name]())
    page.press("#gantt", "ArrowRight")
    assert details(page)
    text = page.inner_text("body")
    assert not any(word in text for word in ("NaN", "undefined", "null", "∞"))
    page.evaluate("for (let i = 0; i < 40; i++) document.querySelector('#zoom-in').click()")
    settle(page)


def test_twenty_thousand_jobs(show):
    page = show(dealt([1, 2, 3, 4] * 5000, machines=100))
    page.fill("#find", "J19999")
    assert details(page)["Machine"] == "M99"
    expect(row(page, 98)).to_be_in_viewport()


def test_printing_paints_the_rows_that_are_off_the_screen(show):
    page = show(dealt([1] * 120, machines=120))
    assert row(page, 119).get_attribute("width") == "0"
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert colour(page, 119, 0.25) == ON_TIME
    expect(page.locator("#find")).to_be_hidden()
