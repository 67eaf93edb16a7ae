"""What a chart says about a schedule, and the Matplotlib figures."""

import io
import subprocess
import sys
import warnings
from dataclasses import replace
from datetime import date
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from pictures import (
    AWKWARD_NAMES,
    DATED,
    EXTREMES,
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
from parasched._report.clock import Clock
from parasched._report.gantt import gantt_figure
from parasched._report.summary import late_headline, machine_uses
from parasched._report.terminal import print_result
from parasched._report.timeline import Timeline
from parasched._report.wording import verdict

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def bars(result):
    return {result.problem.job_names[bar.job]: bar for bar in Timeline.of(result).bars}


def test_setups_waiting_lateness_and_spread():
    cut, trim, bend = map(bars(shop()).get, ("cut", "trim", "bend"))
    assert (cut.setup, cut.wait, cut.late, cut.spread) == (0, 0, 0, None)
    assert (trim.free, trim.setup, trim.late, trim.spread) == (4, 1, 2, (7, 8, 8, 9))
    assert (bend.wait, bend.due) == (4, None)


@pytest.mark.parametrize("read", ["centroid", "carry"])
def test_the_critical_path_follows_a_tool_to_another_machine(read):
    result = shop(fuzzy={"read": read})
    assert {name for name, bar in bars(result).items() if bar.critical} == {"cut", "bend"}


def test_kept_starts_are_drawn_and_break_the_critical_path():
    rows = [("cut", "Saw", 0), ("trim", "Saw", 5), ("bend", "Press", 7)]
    found = bars(parasched.evaluate(shop().problem, rows, keep_starts=True))
    assert (found["bend"].start, found["bend"].wait) == (7, 7)
    assert [name for name, bar in found.items() if bar.critical] == ["bend"]


@pytest.mark.parametrize(("closed", "critical"), [([4, 9], {"a", "b"}), ([2, 9], {"b"})])
def test_a_closure_that_would_swallow_a_delay_ends_the_critical_path(closed, critical):
    jobs = [{"name": "a", "duration": 4}, {"name": "b", "duration": 1, "after": ["a"]}]
    problem = parasched.Problem([{"name": "A"}, {"name": "B", "closed": [closed]}], jobs)
    found = bars(parasched.evaluate(problem, [("a", "A"), ("b", "B")]))
    assert {name for name, bar in found.items() if bar.critical} == critical


def test_rounding_is_not_lateness():
    assert not bars(dealt([0.1, 0.2], machines=1, due=[1, 0.3]))["J2"].late


def test_a_spread_scales_with_the_machine():
    assert bars(dealt([[[2, 4, 6]]], machines=1, speed=[2]))["J1"].spread == (1, 2, 2, 3)


def test_carried_spreads_add_up_and_put_jobs_at_risk():
    result = dealt([[[1, 2, 3]]] * 2, machines=1, due=[9, 5], fuzzy={"read": "carry"})
    assert bars(result)["J2"].spread == (2, 4, 4, 6)
    headline = late_headline(result, Timeline.of(result), Clock.of(result.problem))
    assert headline.value == "None"
    assert "1 could be late" in headline.note


def test_machine_use():
    uses = machine_uses(shop(), Timeline.of(shop()))
    shares = [(use.jobs, use.working, use.setting_up) for use in uses]
    assert shares == [(2, 0.7, 0.1), (1, 0.6, 0), (0, 0, 0)]


def test_dates_and_spans():
    clock = Clock.of(shop(origin="2027-03-01T06:00+09:00", unit="hours").problem)
    assert clock.date(19.9999) == "Tue 2 Mar 2027, 02:00"
    assert clock.date(1e20) is None
    assert [clock.span(t) for t in (3.45, 2, 0.001)] == ["3 h 27 min", "2 h", "0.001 hours"]


@pytest.mark.parametrize(("settings", "due", "text"), MIDNIGHTS)
def test_midnight_is_the_end_of_a_day(settings, due, text):
    clock = Clock.of(dealt([1], **settings).problem)
    assert clock.due(due) == text
    assert (clock.day_ended(due) is not None) == text.endswith("end of day")


def test_a_due_date_is_rounded_but_the_end_of_a_day_is_not():
    clock = Clock.of(shop(**DATED).problem)
    assert (clock.day_ended(18), clock.day_ended(17.999)) == (date(2027, 3, 1), None)
    assert clock.due(17.999, brief=True) == "Mon 1 Mar, end of day"
    assert clock.due(1e20) is Clock.of(shop().problem).due(18) is None


def test_a_wide_gap_does_not_read_as_praise():
    wide, narrow = (verdict(replace(shop(), bound=bound)) for bound in (1.5, 1.9))
    assert wide == (
        "Little is proven: only that no schedule scores below 1.5. "
        "A much better schedule may or may not exist."
    )
    assert narrow.endswith("within 5.00% of optimal.")


def test_the_terminal_gives_dates_and_tells_long_names_apart(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_result(long_names())
    text = capsys.readouterr().out
    assert max(map(len, text.splitlines())) <= 80
    assert " Tue 2 Mar, 10:00 " in text
    assert "The last job ends on Tue 2 Mar 2027, 10:00 (Asia/Tokyo)." in text
    assert all(part in text for part in ("number 1", "number 2", "4710", "4713"))


def test_a_figure_wraps_names_and_shades_a_tools_hours():
    chart, lane = long_names().plot().axes
    names = [label.get_text() for label in (*chart.get_yticklabels(), lane.yaxis.label)]
    assert [name.replace("\n", " ") for name in names] == [*LONG_MACHINES, LONG_TOOL]
    assert [text.get_text() for text in chart.texts] == ["…4710", "…4712", "1", "…4713"]
    closed = next(it for it in lane.collections if it.get_label() == "Closed").get_paths()
    assert [tuple(path.get_extents().intervalx) for path in closed] == [(6, 12), (18, 24)]


def test_a_figure_falls_back_to_the_number_in_the_queue():
    figure = dealt([60, 1], machines=1).plot()
    assert [text.get_text() for text in figure.axes[0].texts] == ["J1", "J2"]
    figure = dealt([100, 1], machines=1).plot()
    assert [text.get_text() for text in figure.axes[0].texts] == ["J1", "2"]
    assert "queue" in figure.legends[0].get_title().get_text()


@pytest.mark.parametrize(
    "make", [close_front, lambda: dealt([9e13]), lambda: dealt([270], **DATED)]
)
def test_a_figures_axis_labels_keep_apart_at_any_size(make):
    figure = make().plot()
    figure.set_figwidth(7)
    figure.draw_without_rendering()
    for axes in (*figure.axes, *figure.axes[0].child_axes):
        boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
        assert boxes
        assert all(a.x1 < b.x0 for a, b in pairwise(boxes))


def test_the_gantt_chart_shows_each_kind_of_mark():
    figure = shop(**DATED).plot()
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_yticklabels()] == ["Saw", "Press", "Spare"]
    assert {text.get_text() for text in axes.texts} == {"cut", "trim", "bend"}
    assert axes.get_xlabel() == "Hours from Mon 1 Mar 2027, 06:00"
    assert len(figure.legends[0].texts) == 8
    (late,) = next(c for c in axes.collections if c.get_label() == "Late job").get_paths()
    assert tuple(late.get_extents().intervalx) == (5, 8)


def test_a_front_is_plotted_by_its_goals():
    axes = front().plot().axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[0, 11], [1, 7]]
    assert [text.get_text() for text in axes.texts] == ["1", "2"]
    with pytest.raises(parasched.InputError, match="pick"):
        gantt_figure(front())


@pytest.mark.parametrize("name", EXTREMES)
def test_extremes_are_drawn(name, tmp_path):
    parasched.write(EXTREMES[name](), tmp_path / "plan.png")
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")


def test_names_stay_text(tmp_path):
    parasched.write(awkward(), tmp_path / "plan.svg")
    tags = {node.tag.split("}")[1] for node in ElementTree.parse(tmp_path / "plan.svg").iter()}
    assert not tags & {"script", "img"}


def test_names_stay_text_when_the_user_saves_the_figure():
    figure = awkward().plot()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert figure.axes[0].get_position().width > 0.6
    assert "$x^$" in {text.get_text() for text in figure.axes[0].texts}


@pytest.mark.parametrize("make", [awkward, front, lambda: dealt([1, 2, 3] * 700, machines=20)])
def test_a_notebook_gets_small_html_without_scripts(make):
    html = make()._repr_html_()
    assert html.count("<img") == 1
    assert "<script" not in html
    assert AWKWARD_NAMES[2] not in html
    assert len(html) < 300_000


def test_the_writers_import_nothing_heavy():
    code = (
        "import sys, parasched._report.outputs\n"
        "assert not {'matplotlib', 'jinja2', 'networkx'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("origin", "labels"),
    [
        ("2027-03-27T22:00", ["01:00", "03:00", "04:00", "05:00"]),
        ("2027-10-30T22:00", ["01:00", "02:00", "02:00", "03:00"]),
    ],
)
def test_the_date_axis_follows_a_clock_change(origin, labels):
    figure = shop(origin=origin, unit="hours", zone="Europe/Berlin").plot()
    figure.draw_without_rendering()
    (top,) = figure.axes[0].child_axes
    days = top.get_xticks()
    assert ((days - top.get_xlim()[0]) * 24).round(3).tolist() == list(range(11))
    assert [label.get_text() for label in top.get_xticklabels()][3:7] == labels


def test_a_wait_of_one_second_shows_among_unix_times():
    problem = parasched.Problem.from_arrays([60, 60], machines=1, release=[1.8e9, 1.8e9 + 61])
    timeline = Timeline.of(parasched.evaluate(problem, [("J1", "M1"), ("J2", "M1")]))
    assert [(bar.wait, bar.critical) for bar in timeline.bars] == [(1.8e9, False), (1, True)]
