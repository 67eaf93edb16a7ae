"""Operations, routes, stages and the state of the plant, each in several of the ways people write it."""

from pathlib import Path

import pytest

import parasched
from parasched import InputError

NOW = {"now": "2027-03-01 06:00", "unit": "hours"}
ONE = {"machines": 1}


@pytest.fixture
def read(tmp_path):
    """Sheets by name, with " / " between their rows."""

    def call(sheets, **options):
        for name, text in ({"Jobs": sheets} if isinstance(sheets, str) else sheets).items():
            (tmp_path / f"{name}.csv").write_text(text.replace(" / ", "\n") + "\n", "utf-8")
        return parasched.read(tmp_path, **options)

    return call


def routes(problem):
    """Each chain of operations, as in "Saw 2 > Drill 1|Mill 3"."""
    chains = {}
    jobs = problem.to_dict()["jobs"]
    while jobs:
        job = next(it for it in jobs if all(name in chains for name in it.get("after", ())))
        jobs.remove(job)
        times = job.get("durations") or dict.fromkeys(problem.machine_names, job["duration"])
        step = "|".join(f"{machine} {time:g}" for machine, time in times.items())
        chains[job["name"]] = " > ".join([*map(chains.pop, job.get("after", ())), step])
    return sorted(chains.values())


def field(problem, name):
    return {job["name"]: job.get(name) for job in problem.to_dict()["jobs"]}


def warnings(problem):
    return " ".join(problem._warnings_until())


SHOP = ["M1 3 > M2 5", "M2 4 > M1 6"]
NUMBERED = ["1 3 > 2 5", "2 4 > 1 6"]
FLOW = ["Saw 3 > Glue 5", "Saw 4 > Glue 6"]
TIMES = "Job,O1,O2 / a,3,5 / b,4,6"
BY_MACHINE = "Job,M1,M2 / a,3,5 / b,6,4"
STEPS = "Job,Step,Machine / a,1,M1 / a,2,M2 / b,1,M2 / b,2,M1"
# The sheets, the routes that they mean, and a word of the warning that is due.
ROUTES = {
    "tasks by number": ("Job,Task,Machine,Time / a,2,M2,5 / a,1,M1,3 / b,1,M2,4 / b,2,M1,6", SHOP, ""),
    "the task first": ("Task ID,Job ID,Resource,Duration / 0,a,M1,3 / 1,a,M2,5 / 0,b,M2,4 / 1,b,M1,6", SHOP, ""),
    "tasks by name": ("Order,Activity,Machine,Hours / a,cut,M1,3 / a,bend,M2,5 / b,bend,M2,4 / b,cut,M1,6", SHOP, ""),
    "steps with a number in them": ("Job,Operation,Machine,Time / a,Op10,M2,5 / a,Op9,M1,3 / b,Op1,M2,4 / b,Op2,M1,6", SHOP, ""),
    "tasks with names of their own": ("Job,Task,Machine,Time / a,T1,M1,3 / a,T2,M2,5 / b,T3,M2,4 / b,T4,M1,6", SHOP, "one after the other"),
    "a row for each task's machine": ("Job,Task,Machine,Time / a,1,M1,3 / a,1,M2,4 / a,2,M2,5", ["M1 3|M2 4 > M2 5"], ""),
    "a row for each named step's machine": ("Job,Operation,Machine,Time / a,cut,M1,3 / a,cut,M2,4 / a,bend,M2,5", ["M1 3|M2 4 > M2 5"], ""),
    "tasks on their own sheet": ({"Orders": "Order,Due / a,9 / b,9", "Routing": "Order,Task,Machine,Time / a,1,M1,3 / a,2,M2,5 / b,1,M2,4 / b,2,M1,6"}, SHOP, ""),
    "no header": ("1,1,1,3 / 1,2,2,5 / 2,1,2,4 / 2,2,1,6", NUMBERED, "job,task,machine,time"),
    "no header, with names and a title": ("Week 9 / a;0;M1;3 / a;1;M2;5 / b;0;M2;4 / b;1;M1;6", SHOP, "no header"),
    "no header, the machine second": ("J1,M1,1,3 / J1,M2,2,5 / J2,M2,1,4 / J2,M1,2,6", SHOP, "job,machine,task,time"),
    "routes beside times": ({"Routing": "Job,O1,O2 / a,M1,M2 / b,M2,M1", "Times": TIMES}, SHOP, ""),
    "routes called Machines": ({"Machines": ",Op 1,Op 2 / a,1,2 / b,2,1", "Processing": ",Op 1,Op 2 / b,4,6 / a,3,5"}, NUMBERED, ""),
    "nameless sheets": ({"A": TIMES, "B": "Job,O1,O2 / a,0,1 / b,1,0"}, ["0 3 > 1 5", "1 4 > 0 6"], ""),
    "columns out of order": ({"Route": "O2,O1,Job / M2,M1,a / M1,M2,b", "Times": TIMES}, SHOP, ""),
    "a short route": ({"Route": "Job,O1,O2 / a,M1,M2 / b,M2,", "Times": "Job,O1,O2 / a,3,5 / b,4,"}, ["M1 3 > M2 5", "M2 4"], ""),
    "times under machines": ({"Sequence": "Job,Step 1,Step 2 / a,M1,M2 / b,M2,M1", "Times": BY_MACHINE}, SHOP, ""),
    "times under numbered machines": ({"Sequence": "Job,Step 1,Step 2 / a,1,2 / b,2,1", "Times": BY_MACHINE}, NUMBERED, ""),
    "machines counted from 0": ({"Sequence": "Job,Step 1,Step 2 / a,0,1 / b,1,0", "Times": BY_MACHINE}, ["0 3 > 1 5", "1 4 > 0 6"], ""),
    "times under bare numbers": ({"Sequence": "Job,Step 1,Step 2 / a,1,2 / b,2,1", "Times": "Job,1,2 / a,3,5 / b,6,4"}, NUMBERED, "are machines"),
    "steps under machines": ({"Sequence": "Job,M1,M2 / a,1,2 / b,2,1", "Times": BY_MACHINE}, SHOP, "the step at which"),
    "numbers for headers": ({"Machines": "Job,1,2 / 1,1,2 / 2,2,1", "Times": "Job,1,2 / 1,3,5 / 2,4,6"}, NUMBERED, "are the steps"),
    "a route in one cell": ({"Jobs": "Job,Route / a,M1|M2 / b,M2|M1", "Times": BY_MACHINE}, SHOP, ""),
    "a route before the times": ("Job,Route,M1,M2 / a,M1|M2,3,5 / b,M2|M1,6,4", SHOP, ""),
    "pairs of columns": ("Job,Machine 1,Time 1,Machine 2,Time 2 / a,M1,3,M2,5 / b,M2,4,M1,6", SHOP, ""),
    "pairs of numbers": ("Job,op1_machine,op1_time,op2_machine,op2_time / a,1,3,2,5 / b,2,4,1,6", NUMBERED, ""),
    "pairs on two sheets": ({"Routes": "Job,Machine 1,Machine 2 / a,1,2 / b,2,1", "Times": "Job,Time 1,Time 2 / a,3,5 / b,4,6"}, NUMBERED, ""),
    "steps in words": ({"Routes": "Job,First,Second / a,M1,M2 / b,M2,M1", "Times": "Job,First,Second / a,3,5 / b,4,6"}, SHOP, "are the steps"),
    "routes by product": ({"Orders": "Order,Product,Due / A,a,9 / B,a,9", "Routes": "Product,O1,O2 / a,M1,M2 / b,M2,M1", "Times": TIMES}, SHOP[:1] * 2, ""),
    "routes, times and due dates": ({"Dates": "Job,Due / b,9 / a,9", "Routes": "Job,O1,O2 / a,M1,M2 / b,M2,M1", "Times": TIMES}, SHOP, ""),
    "a row for each step, twice": ({"Routes": STEPS, "Times": "Job,Step,Time / a,1,3 / a,2,5 / b,1,4 / b,2,6"}, SHOP, ""),
    "a row for each step, and each machine": ({"Routes": STEPS, "Times": "Job,Machine,Time / a,M1,3 / a,M2,5 / b,M1,6 / b,M2,4"}, SHOP, ""),
    "a row for each step, and a grid": ({"Routes": STEPS, "Times": BY_MACHINE}, SHOP, ""),
    "a task's time on each machine": ("Job,Task,M1,M2 / a,1,3,4 / a,2,5,6 / b,1,1,1", ["M1 1|M2 1", "M1 3|M2 4 > M1 5|M2 6"], ""),
    "machines by stage": ({"Jobs": "Job,Cut time,Sew time / a,1,2", "Machines": "Machine,Type / K,cut / L,cut / S,sew"}, ["K 1|L 1 > S 2"], ""),
    "machines by numbered stage": ({"Jobs": "Job,Stage 1,Stage 2 / a,1,2", "Machines": "Machine,Stage / K,1 / L,1 / S,2"}, ["K 1|L 1 > S 2"], ""),
    "another grid beside the times": ({"Jobs": "Job,L1,L2 / a,1,2 / b,2,1", "Energy": "Job,L1,L2 / a,3,4 / b,5,6"}, ["L1 1|L2 2", "L1 2|L2 1"], "'Energy' is not used"),
    "named stages": ("Order,Saw time,Glue time / a,3,5 / b,4,6", FLOW, "in turn"),
    "stages with units": ("Part,Saw_minutes,Glue_minutes,Due (h) / a,3,5,1 / b,4,6,1", FLOW, "in turn"),
    "stages with only units": ("Part,Saw (h),Glue (h) / a,3,5 / b,4,6", FLOW, "in turn"),
    "a stage that is skipped": ("Job,Saw time,Glue time / a,3,5 / b,0,6", ["Glue 6", "Saw 3 > Glue 5"], "in turn"),
    "stages by product": ({"Orders": "Order,Product / a,p / b,q", "Products": "Product,Saw time,Glue time / p,3,5 / q,4,6"}, FLOW, "in turn"),
    "numbered steps": (TIMES, ["O1 3 > O2 5", "O1 4 > O2 6"], "in turn"),
    "machines of any kind": (BY_MACHINE, ["M1 3|M2 5", "M1 6|M2 4"], "--column stage='M1'"),
    "machines of two kinds": ({"Jobs": "Job,Saw,Glue / a,3,5", "Machines": "Machine / Saw / Glue"}, ["Saw 3|Glue 5"], "--column stage='Saw'"),
    "machines on a sheet of times": ({"Orders": "Order,Item / a,p", "Times": "Item,M1,M2 / p,3,5"}, ["M1 3|M2 5"], "--column stage='M1'"),
    "a stray full stop": ("Job,Op,Machine,Time / a,1,Saw,3 / a,2,Saw.,5", ["Saw 3 > Saw. 5"], "spell them alike"),
    "machines with an id and a name": ({"Jobs": "Job,Op,Machine,Time / a,1,M1,3 / a,2,M2,5", "Machines": "Name,Machine ID / Saw,M1 / Mill,M2"}, SHOP[:1], ""),
    "a row of dashes": ("Job,Op,Machine,Time / ,-,,- / a,1,M1,3 / a,2,M2,5", SHOP[:1], ""),
    "two of a kind": ("Job,Press A,Press B / a,3,5", ["Press A 3|Press B 5"], ""),
    "a machine that cannot": ("Job,M1,M2 / a,3,5 / b,,4", ["M1 3|M2 5", "M2 4"], ""),
    "a machine's row for each product": ({"Jobs": "Job,Product / a,p / b,q", "Machines": "Machine,Product,Time / K,p,3 / K,q,4 / L,p,5"}, ["K 3|L 5", "K 4"], ""),
    "a list for each job": ('Job,Time / a,"[5, 3, 4]"', ["M1 5|M2 3|M3 4"], ""),
}  # fmt: skip


@pytest.mark.parametrize("shape", ROUTES)
def test_routes(read, shape):
    sheets, meant, doubt = ROUTES[shape]
    problem = read(sheets)
    assert routes(problem) == meant
    assert [doubt in it for it in problem._warnings_until()] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("sheets", "names"),
    [
        ("Job,Saw,Glue / a,3,5", ["Saw", "Glue"]),
        ("Job,Saw time,Glue time / a,3,5", ["Saw", "Glue"]),
        ("Job,M1 time,M2 time / a,3,5", ["M1", "M2"]),
        ("Job,Line 1,Line 2 / a,3,5", ["Line 1", "Line 2"]),
        ({"Orders": "Order,Item / a,p", "Times": "Item,M1,M2 / p,3,5"}, ["M1", "M2"]),
    ],
)
def test_one_flag_says_stages_or_alternatives(read, sheets, names):
    last = (sheets if isinstance(sheets, str) else sheets["Times"]).split(" / ")[0].split(",")[-1]
    for word, link in (("stage", " > "), ("alternative", "|")):
        problem = read(sheets, columns={word: last})
        assert (routes(problem), warnings(problem)) == ([f"{names[0]} 3{link}{names[1]} 5"], "")


QUESTIONS = {
    "Job,Saw,Glue / a,3,5": "--column stage='Saw' .* --column alternative='Saw'",
    "Job,Saw time,Glue time / a,3, / b,4,6": "--column stage='Saw time' .* --column alternative=",
    "Job,Quantity,Price,Due / a,5,9,7": "choose --column duration='Quantity' .*duration='Price'",
    "Job,Cost,Qty,Oven hours,Setup / a,5,9,7,1": "choose --column duration='Oven hours'.*'Qty'",
    "Job,Machine,Time / a,K,1 / a,L,2 / a,K,3": "choose --column order='Job' if",
    "Job,Anlage,Time / a,K,1 / a,L,2": "--column order='Job' .* --column either='Anlage'",
    "a,3 / b,4": "A1: there is no header; add a header row",
    "1,4,3 / 1,2,5 / 2,2,4": "A1: there is no header",
}


@pytest.mark.parametrize("table", QUESTIONS)
def test_questions(read, table):
    with pytest.raises(InputError, match=QUESTIONS[table]) as error:
        read(table)
    assert "own name" not in str(error.value)


def test_the_answer_that_rows_are_operations_leads_to_their_positions_and_machines(read):
    table = "Job,Anlage,Time,Position / a,K,3,2 / a,L,2,1"
    with pytest.raises(InputError, match="--column machines='Anlage'"):
        read(table, columns={"order": "Job"})
    assert routes(read(table, columns={"order": "Job", "machines": "Anlage"})) == ["L 2 > K 3"]


def test_a_job_without_a_route_or_a_stage_is_not_lost(read):
    assert "Jobs!B3: this row has nothing" in warnings(read("Job,Stage 1,Stage 2 / a,1,2 / b,,"))
    with pytest.raises(InputError, match="Times!A4: this job has no route"):
        read({"Jobs": "Job,O1,O2 / a,M1,M2 / b,M2,M1", "Times": f"{TIMES} / c,1,1"})
    with pytest.raises(InputError, match="Times!C3: this step has no machine"):
        read({"Jobs": "Job,O1,O2 / a,M1,M2 / b,M2,", "Times": TIMES})


def test_a_route_that_cannot_be_read_is_warned_of(read):
    assert "looks like a route" in warnings(read("Job,Route,L1,L2 / a,L1>L2,3,5 / b,L2>L1,6,4"))


def test_an_order_stands_for_its_last_step(read):
    problem = read("Job,Stage 1,Stage 2,After / a,1,2, / b,3,4,a")
    assert field(problem, "after")["b/1"] == ["a/2"]


@pytest.mark.parametrize(
    ("machines", "end"),
    [
        ("Machine,Available until / K,5 / L,", 5),
        ("Machine,Available from,Until (min) / K,1,300 / L,,", 5),
        ("Machine,Start,End / K,0,5 / L,,", 5),
        ("Machine,Available to / K,2027-03-01 11:00 / L,", 5),
        ("Machine,available_till / K,2027-03-01 / L,", 18),
        ("Machine,Available until / K,11:00 / L,", 5),
    ],
)
def test_a_machine_that_is_available_until_a_time(read, machines, end):
    problem = read({"Jobs": "Job,Hours / a,4", "Machines": machines}, **NOW)
    limited, free = problem.to_dict()["machines"]
    assert (limited["closed"][0][0], free, warnings(problem)) == (end, {"name": "L"}, "")


def test_a_plan_that_outlasts_its_machines_is_warned_of(read):
    for hours, is_warned in ((5, False), (6, True)):
        problem = read({"Jobs": f"Job,Time / a,{hours}", "Machines": "Machine,Until / K,5"})
        assert bool(parasched.solve(problem).warnings) == is_warned


def test_a_machine_may_have_a_row_for_each_shift(read):
    machines = "Machine,Shift start,Shift end / K,06:00,08:00 / K,09:00,12:00"
    problem = read({"Jobs": "Job,Hours / a,4", "Machines": machines}, **NOW)
    assert problem.to_dict()["machines"][0]["shifts"]["open"] == [[0, 2], [3, 6]]


@pytest.mark.parametrize(
    ("sheets", "columns", "weights"),
    [
        ("Job,Time,Priority / a,1,low / b,2,urgent", {}, [1, 4]),
        ("Job,Time,Class,Due / a,1,2, / b,2,1,", {"rank": "Class"}, [1, 2]),
        ("Job,Op,Time,Priority / a,1,1,low / b,1,2,high / b,2,2,high", {}, [1, 0, 3]),
    ],
)
def test_a_priority_without_due_dates_weighs_the_flow_time(read, sheets, columns, weights):
    problem = read(sheets, columns=columns, **ONE)
    assert (problem.objective.goals, warnings(problem)) == ({"flow_time": 1}, "")
    assert [job.get("weight", 1) for job in problem.to_dict()["jobs"]] == weights


def test_a_stated_goal_overrules_a_priority(read):
    sheets = {"Jobs": "Job,Time,Priority / a,1,low / b,2,high", "Settings": "setting,value / goal,makespan"}  # fmt: skip
    assert read(sheets, **ONE).objective.goals == {"makespan": 1}


def test_weights_that_the_default_goal_ignores_are_warned_of_until_there_is_a_goal(cli):
    Path("a.csv").write_text("Job,Time,Weight\na,1,1\nb,2,5\n")
    command = ("convert", "a.csv", "--machines", 1, "-o", "a.json")
    assert "warning: a!C1: no job has a due date" in cli(*command).err
    assert "warning" not in cli(*command, "--goal", "makespan").err


def test_a_header_keeps_its_meaning_beside_a_sign_for_its_unit(read):
    jobs, machines = "Job,Hours,Percent complete (%) / a,8,25", "Machine,Cost per hour ($) / K,10"
    problem = read({"Jobs": jobs, "Machines": machines})
    assert (field(problem, "duration"), field(problem, "cost")) == ({"a": 6}, {"a": 60})


def test_dates_as_serial_numbers_are_not_dropped_in_silence(read):
    problem = read("Job,Hours,Material date / a,1,46448", **ONE, **NOW)
    assert field(problem, "release") == {"a": 18}


RUNNING = "Job,Time,Family,Status / a,2,red,running / b,3,blue,open"
CHANGES = "From,To,Time / ,red,4 / ,blue,4 / red,blue,1 / blue,red,1"


@pytest.mark.parametrize(
    ("sheets", "makespan"),
    [
        ({"Jobs": RUNNING, "Setups": CHANGES}, 6),
        ({"Jobs": RUNNING, "Setups": f"{CHANGES} / red,red,7"}, 6),
        ({"Jobs": RUNNING, "Setups": CHANGES, "Machines": "Machine,Current product / K,blue"}, 6),
        ("Job,Time,Setup,Status / a,2,4,in progress / b,3,1,open", 6),
        ("Job,Time,Type,Setup,Status / a,2,x,4,started / b,3,y,1,open / c,1,y,1,open", 7),
    ],
)
def test_a_running_job_is_not_set_up_again(read, sheets, makespan):
    assert parasched.solve(read(sheets, **ONE)).objective == makespan


@pytest.mark.parametrize(
    ("table", "release"),
    [
        ("Material available / a,1,2027-03-02", 18),
        ("material_eta / a,1,2027-03-01 09:00", 3),
        ("Parts arrival date / a,1,2027-03-02", 18),
        ("Material ready at (h) / a,1,5", 5),
        ("Release,Material date / a,1,2027-03-01 08:00,2027-03-02", 18),
        ("Release,Material date / a,1,2027-03-03,2027-03-02", 42),
        ("Release,Material date / a,1,2027-03-03,", 42),
    ],
)
def test_a_job_waits_for_its_material(read, table, release):
    problem = read(f"Job,Hours,{table}", **ONE, **NOW)
    assert (field(problem, "release"), warnings(problem)) == ({"a": release}, "")


@pytest.mark.parametrize(
    ("table", "release", "doubt"),
    [
        ("Status,Finished at / a,2,,done,2027-03-01 05:00 / b,3,a + 24 h,open,", 23, ""),
        ("Status,Actual end / a,2,,done,2027-02-01 05:00 / b,3,a + 24 h,open,", None, ""),
        ("Completed on / a,2,,2027-02-28 / b,3,a + 10 h,", 4, ""),
        ("Status,Release,Finished at / a,2,,done,,-1 / b,3,a + 4 h,open,9,", 9, ""),
        ("Status / a,2,,done / b,3,a + 24 h,open", 24, "not known when 'a' ended"),
        ("Status,Finished at / a,2,,done, / b,3,a + 2 h,open,", 2, "not known when 'a' ended"),
        ("Status / a,2,,done / b,3,a,open", None, ""),
    ],
)
def test_the_lag_after_a_finished_job(read, table, release, doubt):
    problem = read(f"Job,Hours,After,{table}", **ONE, **NOW)
    assert (field(problem, "release"), field(problem, "after")) == ({"b": release}, {"b": None})
    assert [doubt in it for it in problem._warnings_until()] == [True] * bool(doubt)


@pytest.mark.parametrize(
    "header", ["Finished", "Done", "Qty completed", "Good parts", "Made so far"]
)
def test_finished_pieces_need_no_time(read, header):
    problem = read(f"Job,Qty,Cycle time,{header} / a,10,2,4 / b,5,2,5 / c,3,2,", **ONE)
    assert (field(problem, "duration"), warnings(problem)) == ({"a": 12, "c": 6}, "")


@pytest.mark.parametrize(
    "table",
    [
        "Job,Time,Finished / a,8,4 / b,2,0",
        "Job,Time,Qty,Qty done / a,8,10,4",
        "Job,Time,Qty,Remaining qty / a,8,10,4",
        "Job,Qty,Cycle time,Actual qty / a,10,2,4",
        "Job,Qty,Cycle time,Output to date / a,10,2,4",
        "Job,Qty,Cycle time,Completed / a,10,2,0.4",
        "Job,L1,L2,Progress / a,8,9,50%",
        "Job,Time,Material in stock from / a,8,2027-03-09",
        "Job,Time,Material ready / a,8,yes / b,1,no",
        "Job,Time,Completed / a,8,2027-03-09",
        "Job,Time,Drying / a,8,24",
    ],
)
def test_what_the_plant_has_done_or_awaits_is_used_or_warned_of(read, table):
    header = table.split(" / ")[0].split(",")[-1]
    assert f"'{header}' looks like" in warnings(read(table, **({} if "L1" in table else ONE)))


STEP = "Order,Step,Machine,Hours"


@pytest.mark.parametrize(
    ("table", "name", "values"),
    [
        ("Due / A,1,S,3,6 / A,2,W,8, / B,1,S,1, / B,2,W,1,", "due", [None, 6, None, None]),
        ("Due / A,2,W,8,6 / B,1,S,1,9 / A,1,S,3, / B,2,W,1,9", "due", [6, None, None, 9]),
        ("Due,Status / A,1,S,3,6,done / A,2,W,8,,open", "due", [6]),
        ("Due / A,1,S,3,4 / A,2,W,8,12", "due", [4, 12]),
        ("Priority / A,1,S,3,urgent / A,2,W,8, / B,1,S,1, / B,2,W,1,", "weight", [0, 4, 0, 2]),
        ("Priorité / A,1,S,3,haute / A,2,W,8, / B,1,S,1,moyenne", "weight", [0, 3, 2]),
    ],
)
def test_an_orders_first_row_speaks_for_the_order(read, table, name, values):
    problem = read(f"{STEP},{table}")
    assert ([*field(problem, name).values()], warnings(problem)) == (values, "")


@pytest.mark.parametrize(
    ("table", "doubt"),
    [
        (f"{STEP},Due / A,1,S,3,6 / A,2,W,8, / B,1,S,1,2 / B,2,W,1,5", "E2: this counts for only one step of 'A'"),
        (f"{STEP},Latest end / A,1,S,3,6 / A,2,W,8,", "E2: this counts for only one step"),
        (f"{STEP},Status / A,1,S,3,open / A,2,W,2,running", "'A/2' is running, but comes after 'A/1'"),
        (f"{STEP},Status / A,1,S,3,running / A,2,W,2,running", ""),
        (f"{STEP},Status / A,1,S,3,running / B,1,S,2,running / B,2,W,1,open", "'B/1' is running on 'S', and so is 'A/1'"),
        (f"{STEP},Finished / A,1,S,3,2027-03-08 / A,2,S,2,", "E2: this job is left out as finished"),
        (f"{STEP},Finished / A,1,S,3,2027-03-01 / A,2,S,2,", ""),
        (f"{STEP},Actual start / A,1,S,3,2027-02-01 / A,2,S,2,2027-02-02", "'Actual start' looks like the start"),
        (f"{STEP},Wait after (h),Status / A,1,S,3,24,done / A,2,W,2,,open", "'Wait after (h)' looks like a wait"),
        (f"{STEP},Status / A,1,S,3,done / A,2,W,2,open / B,1,S,3,done / B,2,W,2,open", ""),
    ],
)  # fmt: skip
def test_a_state_that_does_not_add_up_is_warned_of(read, table, doubt):
    problem = read(table, **NOW)
    assert [doubt in it for it in problem._warnings_until()] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("table", "stated", "doubt"),
    [
        ("Running / a,1,no / b,2,yes", None, ""),
        ("Started / a,1, / b,2,x", None, ""),
        ("Status / a,1,offen / b,2,in Arbeit / c,3,fertig", None, ""),
        ("Started,Status / a,1,no,open / b,2,yes,on hold", None, "'on hold'"),
        ("Estado / a,1,pendiente / b,2,En curso", None, ""),
        ("Lage / a,1,open / b,2,loopt / c,3,done", "Lage", ""),
        ("Actual start,Actual end / a,1,, / b,2,2027-02-28, / c,3,2027-02-01,2027-02-02", None, "whole duration"),
        ("Actual start / a,1, / b,2,2027-02-28", "Actual start", ""),
    ],
)  # fmt: skip
def test_each_way_to_say_that_a_job_is_running(read, table, stated, doubt):
    problem = read(
        f"Job,Hours,{table}", columns={"running": stated} if stated else {}, **ONE, **NOW
    )
    assert [*problem.job_names] == ["a", "b"]
    assert problem.to_dict()["machines"][0]["begins_with"] == ["b"]
    assert [doubt in it for it in problem._warnings_until()] == [True] * bool(doubt)


@pytest.mark.parametrize(
    ("table", "word"),
    [
        ("Job,Qty,Rate (pcs/h),Balance / a,100,10,25", "remaining"),
        ("Job,Qty,Rate (pcs/h),Shipped / a,100,10,75", "done"),
        ("Job,Qty,Hours,Qty completed / a,100,10,75", "done"),
        ("Job,Qty,Hours,Remaining qty / a,100,10,25", "remaining"),
    ],
)
def test_pieces_in_doubt_count_once_the_advice_is_followed(read, table, word):
    header = table.split(" / ")[0].split(",")[-1]
    assert f"--column {word}='{header}'" in warnings(read(table, **ONE))
    problem = read(table, columns={word: header}, **ONE)
    assert (field(problem, "duration"), warnings(problem)) == ({"a": 2.5}, "")


@pytest.mark.parametrize(
    ("table", "columns", "meant"),
    [
        ("Auftrag,Menge,Restmenge,Stückzeit (min) / a,100,30,1", {}, {"a": 0.5}),
        ("Job,Remaining minutes / a,90", {"duration": "Remaining minutes"}, {"a": 1.5}),
        ("Job,Min time / a,90", {"duration": "Min time"}, {"a": 90}),
        ("Status,WO,Hours / open,W1,2 / done,W2,3 / released,W3,1", {}, {"W1": 2, "W3": 1}),
    ],
)
def test_names_and_hours(read, table, columns, meant):
    assert field(read(table, columns=columns, **ONE, **NOW), "duration") == meant


def test_a_mapping_is_warned_of_a_unit_that_it_misses_and_of_nothing_else(read, tmp_path_factory):
    """The job is called like the machine."""
    mapping = tmp_path_factory.mktemp("map") / "shop.toml"
    mapping.write_text('version=1\nmachines=["A"]\njobs={sheet="Jobs",duration="[Work minutes]"}')
    (doubt,) = read("Job,Work minutes / a,90", map=mapping)._warnings_until()
    assert "put minutes(…) around it" in doubt


def test_a_machines_last_day_counts_whole(read):
    problem = read(
        {"Jobs": "Job,Hours / a,4", "Machines": "Machine,Last day / K,2027-03-01"}, **NOW
    )
    assert problem.to_dict()["machines"][0]["closed"][0][0] == 18


@pytest.mark.parametrize(
    "table",
    [
        "Job,Qty,Cut (min/pc),Sew (min/pc) / a,10,3,12",
        "Job,Qty,Cut minutes per piece,Sew minutes per piece / a,10,3,12",
        "Job,Qty,Cut (pcs/h),Sew (pcs/h) / a,10,20,5",
        "Job,Cut time (min),Sew time (h) / a,30,2",
    ],
)
def test_stages_by_the_piece_or_in_several_units(read, table):
    header = table.split(" / ")[0].split(",")[-1]
    assert routes(read(table, **NOW)) == ["Cut 0.5 > Sew 2"]
    for word, link in (("stage", " > "), ("alternative", "|")):
        problem = read(table, columns={word: header}, **NOW)
        assert (routes(problem), warnings(problem)) == ([f"Cut 0.5{link}Sew 2"], "")


CHOICES = "Job,Task,Machine,Time / A,cut,K,3 / A,cut,L,4 / B,cut,K,1"


@pytest.mark.parametrize(
    ("table", "columns", "message"),
    [
        (f"{CHOICES} / B,cut,K,5", {}, "B5: 'B' has 'cut' on 'K' in Jobs!B4 as well; delete"),
        ("Job,Cut time (min),Dry time / a,3,5", {}, "C1: 'Dry time' has no unit"),
        ("Job,Hours,Fertig / a,3,5", {"done": "Fertig"}, "needs a column headed Quantity"),
        ("Job,Hours,Lage / a,3,p / b,1,q", {"running": "Lage"}, "which of 'p', 'q' means running"),
    ],
)
def test_a_fault_is_shown_where_it_is(read, table, columns, message):
    with pytest.raises(InputError, match=message) as error:
        read(table, columns=columns)
    assert "--column order" not in str(error.value)


def test_a_choice_of_machines_does_not_become_operations_in_silence(read):
    assert "--column step='Task'" in warnings(read(CHOICES, columns={"order": "Job"}))
    assert routes(read(CHOICES, columns={"order": "Job", "step": "Task"})) == ["K 1", "K 3|L 4"]
