import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import parasched
from parasched.compare import _statistics as statistics
from parasched.compare._design import Case, Design
from parasched.compare._executors import Executor
from parasched.compare._papers import asghari, behnamian, claims, pakzad, rerun, torabi
from parasched.compare._papers.pakzad_example import without_adapting
from parasched.compare._papers.pakzad_printed import PRINTED, printed_mean
from parasched.compare._papers.paper import Scope, exact, example, optimum, published
from parasched.compare._papers.rerun import PAPERS, Rerun, find_paper
from parasched.compare._study import run_study
from parasched.possibilistic import Bell

CASES = Path(__file__).parents[2] / "data" / "cases"
TINY = {
    "pakzad": Scope("Tiny.", {(8, 3): 1}, 1, 1, exact_jobs=3),
    "behnamian": Scope("Tiny.", {(6, 2): 1, (6, 4): 1, (30, 2): 1}, 2, 1),
    "yeh": Scope("Tiny.", {(4, 2): 1, (10, 2): 1, (100, 20): 1}, 1, 0.05),
    "asghari": Scope("Tiny.", {(4, 2): 1}, 1, 0.05, exact_jobs=0),
    "torabi": Scope("Tiny.", {(6, 2): 2}, 1, 1),
}
# The verdicts on the worked examples, whose data are printed.
EXAMPLES = {
    "pakzad": {
        ("Table 5", "holds"),
        ("Table 6", "differs"),
        ("Table 9", "holds"),
        ("Table 10", "holds"),
    },
    "yeh": {("Table 3", "holds"), ("Table 4", "holds")},
}


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def no_sub_reports(monkeypatch):
    """They are `compare`'s own, and slow to draw."""
    monkeypatch.setattr(rerun, "study_parts", lambda *_, **__: [])


@pytest.mark.parametrize(
    ("rule", "printed", "measured", "verdict"),
    [
        (claims.value, [100, 2], [100.4, 2], "holds"),
        (claims.value, [100, 2], [100, 2.02], "differs"),
        (claims.value, [0], [0.0004], "holds"),
        (claims.value, [1, 2], [1, math.nan], "untestable"),
        (claims.ratio, 1.2, 1.11, "holds"),
        (claims.ratio, 1.2, 1.39, "holds"),
        (claims.ratio, 1.2, 1.09, "differs"),
        (claims.ratio, 1.2, 1.41, "differs"),
        (claims.ratio, 0.9, 0.85, "holds"),
        (claims.ratio, 0.9, 1.1, "differs"),
        (claims.ratio, 0.9, math.nan, "untestable"),
        (claims.size, 0.1, 0.19, "holds"),
        (claims.size, 0.1, 0.04, "differs"),
        (claims.size, 0.1, math.nan, "untestable"),
        (claims.share, 1, [True] * 49 + [False], "holds"),
        (claims.share, 1, [True] * 8 + [False], "untestable"),
        (claims.share, 1, [True, False] * 5, "differs"),
        (claims.ratio, 1.2, [1.19, 1.2, 1.21], "holds"),
        (claims.ratio, 1.2, [0.2, 1.2, 2.2], "untestable"),
        (claims.ratio, 1.2, [1.2, 1.2], "untestable"),
        (claims.order, "rises", [[1, 2, 3], [4, 5, 6]], "holds"),
        (claims.order, "rises", [[1, 5, 9], [2, 6, 10]], "untestable"),
        (claims.share, 1, [], "untestable"),
        (claims.order, "rises", [1, 2, 3], "holds"),
        (claims.order, "rises", [1, 2, 2], "differs"),
        (claims.order, "rises", [1], "untestable"),
        (claims.significant, "better", 0.049, "holds"),
        (claims.significant, "better", 0.05, "untestable"),
        (claims.significant, "better", None, "untestable"),
    ],
)
def test_verdict_rules(rule, printed, measured, verdict):
    claim = rule("Table 1", "A claim", printed, measured)
    assert claim.verdict == verdict
    assert claim.rule in claims.RULES


def test_a_significant_effect_the_other_way_differs():
    assert claims.significant("", "", "better", 1e-9, agrees=False).verdict == "differs"


def test_paired_instances_decide_an_order_that_their_scatter_would_hide():
    assert claims.order("", "", "", [[1, 5, 9], [2, 6, 10]], paired=True).verdict == "holds"


def test_a_verdict_that_depends_on_the_reading_says_so():
    near, nearer, far = (claims.ratio("", "A ratio", 1.2, x) for x in (1.15, 1.19, 0.9))
    (agreed,) = claims.by_reading({"one": near, "other": nearer})
    assert (agreed.measured, agreed.verdict) == ("one: 1.15 | other: 1.19", "holds")
    assert [(c.claim, c.verdict) for c in claims.by_reading({"one": near, "other": far})] == [
        ("A ratio (depends on the reading: one)", "holds"),
        ("A ratio (depends on the reading: other)", "differs"),
    ]


def test_printed_means_are_of_the_instances_that_were_run():
    """Over all 26 they are the paper's own means."""
    for column, mean in zip(
        PRINTED["P01"]._fields, (1.028, 19.26, 0.923, 1.7, 0.1221, 0.2819), strict=True
    ):
        assert printed_mean(column, PRINTED) == pytest.approx(mean, rel=1e-3)
    assert printed_mean("pso_seconds", ["P01", "P02"]) == pytest.approx(1.165)


def test_factorial_anova_by_hand():
    # Cell means 1, 3, 5, 11, each ± 1: the squares are 72, 32, 8 and 8.
    effects = statistics.factorial_anova(
        [0, 2, 2, 4, 4, 6, 10, 12], {"a": "xxxxyyyy", "b": "ppqqppqq", "fixed": "zzzzzzzz"}
    )
    assert {name: e.df for name, e in effects.items()} == {"a": 1, "b": 1, "a × b": 1, "error": 4}
    assert [e.f for e in effects.values()][:3] == pytest.approx([36, 16, 4])
    assert effects["b"].p == pytest.approx(0.0161, abs=1e-4)
    lsd = statistics.least_significant_difference(effects["error"], 4)
    assert lsd == pytest.approx(2.776, abs=1e-3)
    assert statistics.factorial_anova([1, 2, 3, 5], {"a": "xxyy", "b": "pqpq"}) is None


def test_front_metrics_by_hand():
    fronts = {"mopso": [[0, 4], [2, 2], [4, 0]], "cmopso": [[1, 3], [3, 3]], "search": [[0, 0]]}
    found = torabi.metrics({method: np.array(f, dtype=float) for method, f in fronts.items()})
    assert [found[method]["quality"] for method in fronts] == [0.75, 0.25, 1]
    assert [found[method]["diversity"] for method in fronts] == pytest.approx([2**0.5, 0.5, 0])
    assert found["mopso"]["spacing"] == 0
    assert math.isnan(found["search"]["spacing"])


def test_a_bell_makespan_adds_every_field():
    jobs = [
        {"name": name, "duration": {"centre": centre, "width": 2, "slope": 3}}
        for name, centre in (("A", 4), ("B", 5), ("C", 8))
    ]
    problem = parasched.Problem([{"name": "M1"}, {"name": "M2"}], jobs)
    schedule = [("A", "M1"), ("B", "M1"), ("C", "M2")]
    assert behnamian.bell_makespan(problem, schedule) == Bell(9, 4, 6)


def test_the_packaged_examples_are_the_known_cases():
    for name, file in (("pakzad", "pakzad-th"), ("yeh", "yeh"), ("asghari", "asghari")):
        assert example(name) == parasched.read(CASES / f"{file}.json")
    plain = without_adapting(example("pakzad")).replace(objective={"goals": {"makespan": 1}})
    assert plain == parasched.read(CASES / "pakzad-makespan-no-adapting.json")


def test_own_rules_ignore_the_iterations_and_a_capped_solve_is_no_optimum():
    case = Case.generated("big", "yeh", 30, 3, 1)
    own = run_study(Design([case], [published("sa")], 1, 10, 5), None, Executor())
    assert own.records[0].evaluations == 4001
    capped = run_study(Design([case], [exact("branch-and-bound")], 1, 0.02, 5), None, Executor())
    assert math.isnan(optimum(capped, "big"))


@pytest.mark.parametrize(
    ("name", "instances"), [("pakzad", 59), ("behnamian", 108), ("yeh", 9601), ("asghari", 49)]
)
def test_full_designs_have_the_papers_sizes(name, instances, tmp_path):
    paper = find_paper(name)
    full = Rerun(paper, paper.full, tmp_path)
    assert sum(len(design.cases) for design in full.designs.values()) == instances
    assert "with one worker, about" in full.forecast()


@pytest.mark.parametrize("name", PAPERS)
def test_each_paper_end_to_end(name, tmp_path, monkeypatch, no_sub_reports):
    monkeypatch.setitem(asghari._HITS, (4, 2), (30, 30))
    tiny = Rerun(find_paper(name), TINY[name], tmp_path)
    outcome = tiny.run(Executor())
    written, runs = rows(tmp_path / "claims.csv"), rows(tmp_path / "runs.csv")
    assert not outcome.unanswered
    assert list(written[0]) == ["where", "claim", "printed", "measured", "verdict"]
    assert {row["verdict"] for row in written} <= set(claims.VERDICTS)
    assert EXAMPLES.get(name, set()) <= {(row["where"], row["verdict"]) for row in written}
    assert len(runs) == tiny.runs
    assert "search" in {run["method"] for run in runs}
    assert "data:image/svg" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "How verdicts are reached" in (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert (tmp_path / "tables.tex").read_text(encoding="utf-8").isascii()
    if name == "pakzad":
        verdicts = [row["verdict"] for row in written if row["where"] in ("Table 7", "Table 12")]
        assert verdicts == ["differs", "holds", "holds", "holds", "differs"]
        # One instance, one seed and a cap of 1 s decide none of the claims about random instances.
        others = [
            row
            for row in written
            if row["where"] in ("Table 13", "Table 14", "Table 16", "Fig. 15")
        ]
        assert {row["verdict"] for row in others} == {"untestable"}
        assert sum(row["claim"].startswith("Runtime, PSO") for row in others) == 1
        assert {"time-indexed", "lfepso-abs", "pso 1000", "random"} <= {
            run["method"] for run in runs
        }


def test_the_command_resumes_and_guards_its_folder(cli, monkeypatch, no_sub_reports):
    paper = replace(torabi.PAPER, default=TINY["torabi"], full=replace(TINY["torabi"], text="All."))
    monkeypatch.setattr(torabi, "PAPER", paper)
    first = cli("reproduce", "torabi", "-o", "out", "--full")
    assert first.code == 0
    assert "6 runs: with one worker, about 1 minute." in first.err
    runs = Path("out/runs.csv").read_bytes()
    assert cli("reproduce", "torabi", "-o", "out", "--full").code == 0
    assert Path("out/runs.csv").read_bytes() == runs
    for changed in (["torabi"], ["torabi", "--full", "--time-limit", 3], [pakzad.PAPER.name]):
        ending = cli("reproduce", *changed, "-o", "out")
        assert (ending.code, "choose another folder" in ending.err) == (2, True)
    Path("claims.csv").write_text("mine")
    assert cli("reproduce", "torabi", "-o", ".").code == 2
    assert Path("claims.csv").read_text() == "mine"


def test_bad_arguments_write_nothing(cli):
    unknown = cli("reproduce", "pakzd", "-o", "out")
    assert (unknown.code, "pakzad" in unknown.err) == (2, True)
    assert cli("reproduce", "yeh", "-o", "out", "--time-limit", -1).code == 2
    assert not Path("out").exists()
