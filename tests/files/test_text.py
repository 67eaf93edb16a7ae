"""Units, encodings and names come through as their writer meant them."""

from pathlib import Path

import pytest
from workbooks import write_workbook

import parasched
from parasched import InputError


@pytest.fixture
def read(tmp_path):
    def call(data, **options):
        (tmp_path / "jobs.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        return parasched.read(tmp_path / "jobs.csv", **({"machines": 1} | options))

    return call


def table(names):
    return "job,duration\n" + "".join(f"{name},1\n" for name in names)


@pytest.mark.parametrize(
    "head",
    [
        "job,duration,due\n,min,h",
        "job,duration,due\nUnit,minutes,hours",
        "job,duration,due\n-,[min],(Hrs.)",
        "job,duration,due\n,（分钟）,小时",
        "Plan,,\njob,duration (min),due\n\n,in minutes,h",
        "job,Duration（min）,Due【h】",
        "job,duration［ｍｉｎ］,due／h",
    ],
)
def test_units_in_or_under_the_header(read, head):
    problem = read(f"{head}\na,90,2\n", unit="hours")
    assert problem.to_dict()["jobs"] == [{"name": "a", "duration": 1.5, "due": 2}]
    assert problem._warnings == ()


def test_rows_of_units_on_every_sheet(tmp_path):
    path = write_workbook(
        tmp_path / "a.xlsx",
        Jobs=[
            ["job", "qty", "weight", "due"],
            [None, "pcs", "kg", "h"],
            ["a", 60, 9, 2],
            ["b", 6, 9, 1],
        ],
        Machines=[["line", "speed"], [None, "pcs/min"], ["M", 3]],
        Setups=[["from", "to", "time"], [None, None, "s"], ["a", "b", 30]],
    )
    data = parasched.read(path, columns={"duration": "qty"}).to_dict()
    assert data["jobs"][0] == {"name": "a", "duration": 60, "due": 120, "extra": {"weight (kg)": 9}}
    assert data["setups"][0]["times"][0][1] == 0.5


def test_units_under_machines_are_not_the_header(read):
    data = read("order,L1,L2\nunit,minutes,hours\na,30,2\n", machines=None).to_dict()
    assert data["jobs"][0]["durations"] == {"L1": 30, "L2": 120}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,duration,due\n,shifts,h\na,1,2\n", "'shifts' is no unit of time"),
        ("job,duration (h)\n,min\na,1\n", "keep one of the two"),
        ("job,duration\nfirst,min\na,1\n", "'min' is not a number"),
        ("job,duration（min／pc）\na,1\n", "time per piece"),
    ],
)
def test_doubtful_units(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("names", [["Tür"], ["Łódź", "Größe"], ["订单"], ["Сборка"], ["주문"]])
def test_a_stray_byte_spoils_nothing_else(read, names, mark):
    problem = read(mark + table(names).encode() + b"caf\xe9,1\n")
    assert problem.job_names == (*names, "café")
    assert f"stray bytes, the first in line {len(names) + 2}" in problem._warnings[0]


def test_utf_16_that_is_cut_short(read):
    assert read(table(["Tür"]).encode("utf-16") + b"\n").job_names == ("Tür",)


NAMES = {
    "gbk": [
        "订单",
        "齿轮 轴承",
        "甲 乙 丙",
        "订单一 订单二",
        "产品A 产品B",
        "钢板",
        "螺栓 螺母",
        "外壳 底座",
        "车床",
        "工件1 工件2",
        "张三 李四",
    ],
    "cp949": ["주문", "제품A 제품B", "기어 베어링", "도장 조립", "볼트 너트", "작업1 작업2"],
    "cp950": ["訂單", "齒輪 軸承", "產品A 產品B", "外殼 底座"],
    "cp932": ["注文", "ギア ベアリング", "製品A 製品B", "ねじ"],
    "cp1251": ["Покраска Сборка", "РАМА СТОЛ", "Вал Шестерня"],
    "cp1253": ["Βαφή Συναρμολόγηση Πλαίσιο"],
    "cp1252": ["Größe Tür", "ÄRGER", "pièce"],
}


@pytest.mark.parametrize(("page", "names"), [(p, n) for p in NAMES for n in NAMES[p]])
def test_short_files_in_a_code_page(read, page, names):
    assert read(table(names.split()).encode(page)).job_names == tuple(names.split())


def test_joiners_stay_in_names(read, cli):
    names = ("می\u200cرود", "میرود", "👩\u200d🔧", "അവന്\u200d")
    assert read(table([*names, "\u200da\u200cb\u200b"])).job_names == (*names, "ab")
    Path("jobs.csv").write_text(table(names[:1]), encoding="utf-8")
    assert names[0] in cli("solve", "jobs.csv", "--machines", 1).out


def test_a_wide_digit_names_the_same_machine(read):
    problem = read("job,machines,duration\na,M1,2\nb,Ｍ１,3\n", machines=None)
    assert problem.machine_names == ("M1",)


def test_the_default_goal_is_named_only_when_it_is_used(cli):
    Path("a.csv").write_text("job,duration,due\na,1,2\n")
    convert = ("convert", "a.csv", "--machines", 1, "-o", "a.json")
    assert "By default the goal is tardiness" in cli(*convert).err
    assert "By default" not in cli(*convert, "--goal", "makespan").err
