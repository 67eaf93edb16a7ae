"""The text formats of the benchmark sets are told apart by what they hold."""

from pathlib import Path

import pytest

import parasched
from parasched import InputError

# Job 1 takes 3 on the second machine and then 2 on the first; job 2 takes 4 and 1 the other way.
ROUTES = [({1: 3}, None), ({0: 2}, 0), ({0: 4}, None), ({1: 1}, 2)]
PAIRS = "2 2\n1 3 0 2\n0 4 1 1\n"
TAILLARD = "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n  2 2 840 398 6 6\nTimes\n3 2\n4 1\nMachines\n2 1\n1 2\n"
RULE = " +++++++++++++++\n"


@pytest.fixture
def read(tmp_path):
    def call(text, name="shop.txt"):
        (tmp_path / name).write_bytes(text.encode())
        return parasched.read(tmp_path / name)

    return call


def operations(problem):
    """Each one's times by the machine's place, and the place of the one before it."""
    machine, job = problem.machine_names.index, problem.job_names.index
    return [
        (
            {machine(name): time for name, time in it["durations"].items()},
            job(*it["after"]) if "after" in it else None,
        )
        for it in problem.to_dict()["jobs"]
    ]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("shop.txt", PAIRS),
        ("shop.JSP", PAIRS),
        ("ab01", f"#+++\n# instance ab01\n# A 2x2 instance (Table 3)\n{PAIRS}"),
        ("shop.txt", f"{RULE}\n instance ab01\n\n{RULE} 2 jobs on 2 machines\n{PAIRS}{RULE}EOF\n"),
        (
            "shop.dat",
            "\ufeff2\t2 % counts\r\n\r\n1\t3\t0\t2\t// first\r\n0 4.0 1 1 # second\r\n\x1a",
        ),
        ("from-1.txt", "2 2\n2 3 1 2\n1 4 2 1\n"),
        ("ended.txt", "2 2\n1 3 0 2 -1 -1\n0 4 1 1 -1 -1\n"),
        ("tai.txt", TAILLARD),
        ("tai.jsp", "2 2\n3 2\n4 1\n2 1\n1 2\n"),
        ("flexible.txt", "2 2 1\n2 1 2 3 1 1 2\n2 1 1 4 1 2 1\n"),
        ("flexible", "2 2\n2 1 1 3 1 0 2\n2 1 0 4 1 1 1\n"),
        ("from-0.fjs", "2 2 1,0\n2 1 1 3 1 0 2\n2 1 0 4 1 1 1\n"),
        ("run-on.txt", "2 2 1\n2\n1 2 3\n1 1 2\n2\n1 1 4\n1 2 1\n"),
    ],
)
def test_one_shop_in_every_spelling(read, name, text):
    problem = read(text, name)
    assert (operations(problem), len(problem.machine_names)) == (ROUTES, 2)
    assert (problem.objective.goals, problem._warnings) == ({"makespan": 1}, ())


def test_names(read):
    classic, flexible = read(PAIRS), read("1 3\n2 2 0 5 2 6 1 1 7\n")
    assert (classic.job_names[:2], classic.machine_names) == (("J1/1", "J1/2"), ("0", "1"))
    assert read(TAILLARD).machine_names == ("1", "2")
    assert flexible.to_dict()["jobs"][0] == {"name": "J1.1", "durations": {"M1": 5, "M3": 6}}


def test_a_route_may_return_to_a_machine_or_leave_one_out(read):
    assert operations(read("2 3\n2 7\n0 1 1 2 0 3\n")) == [
        ({2: 7}, None),
        ({0: 1}, None),
        ({1: 2}, 1),
        ({0: 3}, 2),
    ]


@pytest.mark.parametrize("head", ["2 2 1\n2\n", "2 2\n2\n", "2 2 1\ntimes\n", "2 2 1\n0 1\n"])
def test_a_second_line_makes_the_machines_parallel(read, head):
    problem = read(head + "0 3 1 2\n0 4 1 1\n")
    assert operations(problem) == [({0: 3, 1: 2}, None), ({0: 4, 1: 1}, None)]
    assert problem._warnings == ()


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("2 2\n0 3 1 2\n0 4 1 1\n", "parallel machines"),
        ("2 4\n1 3 2 2\n3 4 1 1\n", "plain times"),
        ("2 2\n1 3 0 2\n0 4\n", "cut short"),
        ("2 2\n3 2\n4 1\n2 1\n1 2\n", "open shop"),
        (TAILLARD.replace("Times\n", "processing times :\n"), "open shop"),
    ],
)
def test_a_doubt_is_told_until_the_name_settles_it(read, text, doubt):
    (warning,) = read(text)._warnings
    assert doubt in warning and ".jsp" in warning
    assert (read(text, "shop.jsp"), read(text, "shop.jsp")._warnings) == (read(text), ())


def test_a_file_that_fits_two_formats_warns_until_its_name_says_which(read):
    text = "1 3\n1 2 0 2 2 5\n"
    (warning,) = read(text)._warnings
    assert "read as a job shop, but could be a flexible job shop" in warning
    assert operations(read(text, "a.fjs")) == [({0: 2, 2: 5}, None)]
    assert operations(read(text, "a.jsp")) == [({1: 2}, None), ({0: 2}, 0), ({2: 5}, 1)]
    assert read(text, "a.fjs")._warnings == read(text, "a.jsp")._warnings == ()
    assert "read as a flexible job shop, but" in read(text.replace("1 3", "1 4"))._warnings[0]


def test_parallel_machines_that_fit_another_format_are_read_with_a_warning(read):
    text = "1 4 1\n2\n1 3 2 1 0 4\n"
    assert operations(read(text)) == [({1: 3, 2: 1, 0: 4}, None)]
    assert ".fjs" in read(text)._warnings[0]
    assert operations(read(text, "a.fjs")) == [({3: 2}, None), ({0: 4}, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIRS + "0 1 1 1\n", "line 4: there is more after job 2"),
        (PAIRS + RULE + "instance two\n" + PAIRS, "give each instance a file of its own"),
        (TAILLARD * 2, "line 10: there is more after the table of machines"),
        (TAILLARD.replace("\n1 2\n", "\n2 2\n"), "line 8: a machine is repeated"),
        ("2 2\n1 3 0 2\n", "a job shop: the file ends before job 2 of 2"),
        ("2 2\n1 3 0 2\n0 4 1\n", "line 3: a number is missing"),
        ("2 2\n1 3 0 2\n2 4 1 1\n", r"machine 0 \(line 2\) and a machine 2 \(line 3\)"),
        ("2 2\n1 3 0 -2\n0 4 1 1\n", "line 2: '-2' is not a time of job 1"),
        ("2 2 1.5\n1 1 1 3\n1 1 3 3\n", "flexible job shop: line 3: 3 is not a machine of J2.1"),
        ("job,duration\na,1\n", r"end a table's name in \.csv"),
        ("# nothing else\n", "neither JSON nor a benchmark file"),
    ],
)
def test_a_fault_is_told_in_the_terms_of_the_format_that_was_meant(cli, text, message):
    Path("bad.txt").write_text(text)
    with pytest.raises(InputError, match=rf"^bad\.txt: .*{message}"):
        parasched.read("bad.txt")
