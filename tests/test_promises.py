"""What was released keeps working: saved files open whole, and public names stay."""

import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import pytest
from cases import ROOT, case, close

import parasched

SAVED = ROOT / "tests" / "saved"
# Each function's parameters as released. New ones may only be added behind them.
SIGNATURES = {
    "solve": "problem method time_limit iterations seed threads start params formulation solver freeze gap callback steady",
    "evaluate": "problem schedule keep_starts pick",
    "read": "path columns machines now unit dates decimal encoding sheet map zone",
    "write": "item path",
    "generate": "family jobs machines seed options",
    "compare": "problems methods seeds time_limit iterations threads output workers scheduler evaluations bound_time",
    "front_metrics": "results",
    "Problem": "machines jobs setups experience objective fuzzy origin unit tools zone formulas",
    "Problem.replace": "self objective fuzzy formulas",
    "Problem.from_arrays": "duration machines jobs family tools values",
    "Formulas": "values curves state setup work overrun measures wait",
    "Shifts": "period open",
    "Tool": "count shifts closed",
    "heuristics.Evaluator": "problem ranges evaluations time_limit quick_waits",
    **{
        f"heuristics.Evaluator.{name}": "self keys orders machines"
        for name in ("losses", "goals", "schedule")
    },
    "heuristics.Evaluator.keys": "self schedule",
    "heuristics.Evaluator.result": "self",
    "models.build": "problem formulation start horizon step",
    "models.export": "problem path formulation step",
    "models.read_solution": "model keep_starts",
}


VERSIONS = ["v1", "v2", "v3", "v3-formulas", "v3-waits"]


@pytest.mark.parametrize("suffix", ["json", "npz", "xlsx"])
@pytest.mark.parametrize("version", VERSIONS)
def test_a_saved_problem_opens_whole(version, suffix):
    written = json.loads((SAVED / f"{version}-problem.json").read_text())
    assert parasched.read(SAVED / f"{version}-problem.{suffix}").to_dict() == written


@pytest.mark.parametrize("name", ["result.json", "plan.csv"])
@pytest.mark.parametrize("version", VERSIONS)
def test_a_saved_result_scores_as_it_did(version, name):
    saved = json.loads((SAVED / f"{version}-result.json").read_text())
    problem = parasched.read(SAVED / f"{version}-problem.json")
    result = parasched.evaluate(problem, SAVED / f"{version}-{name}", keep_starts=True)
    assert result.warnings == []
    assert (result.objective, result.measures) == (
        close(saved["objective"]),
        close(saved["measures"]),
    )


def test_a_saved_front_scores_as_it_did():
    saved = json.loads((SAVED / "v1-front.json").read_text())["front"]
    result = parasched.evaluate(case("mixed-118"), SAVED / "v1-front.json")
    assert [point.measures for point in result.front] == [
        close(point["measures"]) for point in saved
    ]


@pytest.mark.parametrize("name", SIGNATURES)
def test_released_parameters_stay(name):
    released, now = SIGNATURES[name].split(), inspect.signature(attrgetter(name)(parasched))
    assert list(now.parameters)[: len(released)] == released


def test_public_attributes_stay():
    evaluator = parasched.heuristics.Evaluator(case("bell"))
    data = """jobs machines duration eligible cost release due weight tardiness_weight earliness_weight
        deterioration family setup tools speed learning available_from hire_cost"""
    assert set(data.split()) <= set(dir(evaluator.data))
    own = "problem ranges data goal_names evaluations best_loss history"
    assert set(own.split()) <= set(dir(evaluator))
    result = parasched.evaluate(case("bell"), evaluator.schedule([0.5] * evaluator.data.jobs))
    assert (result.warnings, result.overrun, result.overruns, result.skipped, result.changes) == (
        [],
        0,
        [],
        [],
        [],
    )


def test_what_a_callback_gets_stays():
    seen = []
    parasched.solve(case("bell"), callback=seen.append)
    assert isinstance(seen[0], parasched.Progress)
    assert {"objective", "bound", "gap", "seconds", "result"} <= set(dir(seen[0]))


@pytest.mark.parametrize("version", VERSIONS)
def test_a_problem_is_made_again_from_its_jobs_and_machines(version):
    problem = parasched.read(SAVED / f"{version}-problem.json")
    written = problem.to_dict()
    again = parasched.Problem.from_dict(
        written | {"jobs": problem.jobs, "machines": problem.machines}
    )
    assert again.to_dict() == written
    assert [job.name for job in problem.jobs] == [job["name"] for job in written["jobs"]]
    assert {type(it) for it in (*problem.jobs, *problem.machines)} == {
        parasched.Job,
        parasched.Machine,
    }


def test_formulas_and_values_are_given_by_these_names():
    formulas = parasched.Formulas(values={"power": 1}, work="duration * width / power")
    machines = [parasched.Machine("M1", values={"power": 4})]
    jobs = [parasched.Job("J1", 6, values={"width": 2})]
    problem = parasched.Problem(machines, jobs, formulas=formulas)
    assert problem.formulas == formulas
    assert (problem.jobs[0].values, problem.machines[0].values) == ({"width": 2}, {"power": 4})
    arrays = parasched.Problem.from_arrays([[6]], values={"width": [2]}, formulas=formulas)
    plain = problem.replace(formulas={})
    assert plain.formulas is None
    lengths = [parasched.evaluate(it, [("J1", "M1")]).objective for it in (problem, arrays, plain)]
    assert lengths == [3, 12, 6]


def test_a_job_keeps_the_machines_that_it_was_given():
    jobs = [parasched.Job("x", durations={"Press": 4}), parasched.Job("y", duration=4)]
    assert list(parasched.Problem([{"name": "Press"}], jobs).jobs) == jobs


def test_a_jobs_durations_refuse_a_change_that_would_have_no_effect():
    job = parasched.Problem.from_arrays([[1, 2]]).jobs[0]
    assert job.durations == {"M1": 1, "M2": 2}
    with pytest.raises(TypeError, match="cannot be changed"):
        job.durations["M1"] = 5


def test_compare_is_a_function_and_a_package():
    from parasched import compare

    assert compare is parasched.compare is pickle.loads(pickle.dumps(compare))
    assert len(compare([case("bell")], ["lpt"], seeds=2, iterations=1).runs) == 2


def test_methods_and_formulations_keep_their_names(cli):
    methods = """auto search milp branch-and-bound branch-and-price lpt random pso lfepso dpso ga-balin
        sa ga ga-adaptive sa-epoch mopso cmopso"""
    listed = cli("methods").out
    assert all(f"\n{name}: " in f"\n{listed}" for name in methods.split())
    assert parasched.models.build(case("bell"), "network").name == "parasched_network"


@pytest.mark.parametrize(
    "package", [parasched, parasched.heuristics, parasched.models, parasched.possibilistic]
)
def test_every_public_name_exists(package):
    assert all(getattr(package, name) is not None for name in package.__all__)


def test_a_saved_mapping_reads_as_it_did():
    export = ROOT / "data" / "layouts" / "cnc-operations"
    problem = parasched.read(export, map=SAVED / "v1-mapping.toml", now="2027-03-01", unit="hours")
    assert parasched.solve(problem).objective == close(59)


def test_a_saved_mapping_with_formulas_reads_as_it_did():
    problem = parasched.read(
        SAVED / "v3-formulas-export", map=SAVED / "v3-formulas-mapping.toml", now="2027-03-01T06:00"
    )
    assert problem.to_dict() == json.loads((SAVED / "v3-formulas-problem.json").read_text())


def test_a_saved_mapping_with_longest_waits_and_a_crew_reads_as_it_did():
    problem = parasched.read(
        SAVED / "v3-waits-export", map=SAVED / "v3-waits-mapping.toml", now="2027-03-01"
    )
    read = problem.to_dict()
    assert [job.pop("extra")["order"] for job in read["jobs"]] == "W1 W1 W2 W2 W3 W3".split()
    assert read == json.loads((SAVED / "v3-waits-problem.json").read_text())


def test_longest_waits_and_tools_with_calendars_are_given_by_these_names():
    jobs = [
        parasched.Job("mix", durations={"Mixer": 1}),
        parasched.Job(
            "pack", durations={"Line": 2}, after=["mix"], within={"mix": 3}, tools=["jig"]
        ),
    ]
    jig = parasched.Tool(count=1, shifts=parasched.Shifts(24, [(6, 14)]), closed=[(0, 8)])
    problem = parasched.Problem([{"name": "Mixer"}, {"name": "Line"}], jobs, tools={"jig": jig})
    assert problem.jobs[1].within == {"mix": 3}
    assert [job.start for job in parasched.solve(problem).schedule] == [4, 8]


@pytest.mark.parametrize("command", ["solve", "evaluate"])
def test_released_flags_stay(cli, command):
    flags = """--output --pick --json --goal --combine --range --read --alpha --column --machines --now
        --unit --dates --decimal --encoding --sheet --map --zone --moved-by --down --overtime"""
    flags += " --gap --start --freeze --steady" * (command == "solve")
    assert set(flags.split()) <= set(cli(command, "--help").out.split())


def test_explain_and_promise_keep_their_flags_and_keys(cli):
    week = ROOT / "data" / "week"
    flags = "--map", week / "shop.toml", "--now", "2027-03-01", "--json"
    plan = SAVED / "v3-week-plan.xlsx"
    order = cli("explain", week / "monday.csv", plan, *flags, "--order", "W104").json["orders"][0]
    assert {
        "order",
        "late_by",
        "parts",
        "end",
        "due",
        "overrun",
        "late_in_empty_shop",
    } <= order.keys()
    assert order["parts"][0].keys() >= {"cause", "of", "length"}
    more = "--order", "W111", "--freeze", "inf", "--time-limit", 0.1, "-o", "new.json"
    answer = cli("promise", week / "rush.csv", plan, *flags, *more).json
    assert {
        "end",
        "rush_end",
        "schedule",
        "end_proven",
        "rush_end_proven",
        "rush_payers",
    } <= answer.keys()
    assert json.loads(Path("new.json").read_text())["old_plan"].keys() >= {
        "measures",
        "moved",
        "changes",
    }


@pytest.mark.parametrize("name", ["plan.xlsx", "result.json"])
def test_a_saved_plan_for_the_floor_scores_as_it_did(name):
    problem = parasched.read(
        SAVED / "v3-week-export.csv", map=SAVED / "v3-week-mapping.toml", now="2027-03-01"
    )
    result = parasched.evaluate(problem, SAVED / f"v3-week-{name}", keep_starts=True)
    saved = json.loads((SAVED / "v3-week-result.json").read_text())
    assert (result.warnings, result.measures) == ([], close(saved["measures"]))


def test_a_zone_is_given_by_flag_or_keyword(cli):
    """The night in which the clocks go forward has seven hours."""
    Path("jobs.csv").write_text("job,duration (h),due\na,4,2027-03-28 06:00\n")
    given = {"machines": 1, "now": "2027-03-27T22:00", "zone": "Europe/Berlin"}
    cli("convert", "jobs.csv", "-o", "jobs.json", *(f"--{k}={v}" for k, v in given.items()))
    data = parasched.read("jobs.csv", **given).to_dict()
    assert (data["version"], data["zone"], data["jobs"][0]["due"]) == (3, "Europe/Berlin", 7)
    assert parasched.read("jobs.json").to_dict() == data
