"""The typed objects that state a problem. They mirror the JSON format key for key."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import Signature, signature
from typing import Annotated, Any, Literal, NotRequired, TypeVar

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    SkipValidation,
    Tag,
    WithJsonSchema,
    with_config,
)
from typing_extensions import TypedDict

from parasched._problem.limits import FORMAT_VERSION, MAX_JOBS, MAX_MACHINES, MAX_NUMBER
from parasched.possibilistic._numbers import FuzzyNumber
from parasched.possibilistic._readings import Reading

Unit = Literal["seconds", "minutes", "hours", "days"]
SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
Combine = Literal["sum", "lp", "th", "pareto"]

_NUMBER_SCHEMA = {"type": "number"}
_FUZZY_SCHEMA = {
    "anyOf": [
        _NUMBER_SCHEMA,
        {"type": "array", "items": _NUMBER_SCHEMA, "minItems": 3, "maxItems": 4},
        {
            "type": "object",
            "properties": dict.fromkeys(("centre", "width", "slope"), _NUMBER_SCHEMA),
            "required": ["centre", "width", "slope"],
            "additionalProperties": False,
        },
    ]
}


def _nested(items: dict[str, Any], depth: int) -> WithJsonSchema:
    for _ in range(depth):
        items = {"type": "array", "items": items}
    return WithJsonSchema(items)


Name = Annotated[str, Field(strict=True, min_length=1)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-MAX_NUMBER, le=MAX_NUMBER)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
# Fuzzy values and tables pass pydantic untouched: NumPy checks millions of them much faster.
FuzzyValue = float | Sequence[float] | Mapping[str, float] | FuzzyNumber
Fuzzy = Annotated[FuzzyValue, SkipValidation, _nested(_FUZZY_SCHEMA, 0)]
Row = Annotated[Any, _nested(_NUMBER_SCHEMA, 1)]
Table = Annotated[Any, _nested(_NUMBER_SCHEMA, 2)]
FuzzyRow = Annotated[Any, _nested(_FUZZY_SCHEMA, 1)]
FuzzyTable = Annotated[Any, _nested(_FUZZY_SCHEMA, 2)]

Count = Annotated[Amount, Field(multiple_of=1, le=1e9)]
Span = tuple[Amount, Amount]
# With these, a fault is reported for the form that was meant, and not once for each.
FORM_TAGS = _PLAIN, _BY_NAME = "[plain]", "[by name]"
_FORM = Discriminator(lambda value: _BY_NAME if isinstance(value, Mapping) else _PLAIN)
_Names = Annotated[Sequence[Name], Tag(_PLAIN)]
_Need = Annotated[
    Annotated[Count, Tag(_PLAIN)] | Annotated[dict[Name, Count], Tag(_BY_NAME)], _FORM
]
Needs = Annotated[_Names | Annotated[dict[Name, _Need], Tag(_BY_NAME)], _FORM]
Predecessors = Annotated[_Names | Annotated[dict[Name, Amount], Tag(_BY_NAME)], _FORM]
_VALUE_SCHEMA = {"anyOf": [*_FUZZY_SCHEMA["anyOf"], {"type": "string"}, {"type": "boolean"}]}
_BY_MACHINE_SCHEMA = {"type": "object", "additionalProperties": _VALUE_SCHEMA}
Value = Annotated[FuzzyValue | str, SkipValidation, WithJsonSchema(_VALUE_SCHEMA)]
JobValue = Annotated[
    FuzzyValue | str | Mapping[str, FuzzyValue | str],
    SkipValidation,
    WithJsonSchema({"anyOf": [_VALUE_SCHEMA, _BY_MACHINE_SCHEMA]}),
]
Text = Annotated[str, Field(strict=True)]
_NumberOrText = Annotated[
    Annotated[Number, Tag(_PLAIN)] | Annotated[Text, Tag(_BY_NAME)],
    Discriminator(lambda value: _BY_NAME if isinstance(value, str) else _PLAIN),
]

_CONFIG = ConfigDict(extra="forbid", revalidate_instances="always", arbitrary_types_allowed=True)
_Record = TypeVar("_Record", bound=type[Any])


def _checked(record: _Record) -> _Record:
    """Set pydantic's options, and keep its pages of annotations out of `help`."""
    parameters = signature(record.__init__).parameters.values()
    record.__init__.__signature__ = Signature([p.replace(annotation=p.empty) for p in parameters])
    return with_config(_CONFIG)(record)


@_checked
@dataclass(frozen=True)
class Shifts:
    """The hours in which a machine or a tool is open, repeated for ever from time 0.

    Attributes:
        period: The time after which they repeat, such as 24 hours.
        open: The (from, to) spans within one period.
    """

    period: Positive
    open: Sequence[Span]


@_checked
@dataclass(frozen=True)
class Machine:
    """A machine, which runs one job at a time.

    Attributes:
        name: Its name, which no other machine has.
        speed: Every duration on it is divided by this.
        available_from: It does no work before this time.
        learning: Its r-th job takes r^learning of the time. This is 0 or less.
        hire_cost: What it costs if it runs any job. It may be fuzzy.
        shifts: When it is open; by default always. A job pauses while its machine is closed.
        closed: (from, to) spans in which it is closed as well, such as holidays and maintenance.
        initial_family: The family that it is set up for now.
        begins_with: Jobs that it runs first, in this order. They run nowhere else.
        values: Numbers or texts for the formulas, for the jobs that give none of that name.
    """

    name: Name
    speed: Positive = 1.0
    available_from: Amount = 0.0
    learning: Annotated[Number, Field(le=0)] = 0.0
    hire_cost: Fuzzy = 0.0
    shifts: Shifts | None = None
    closed: Sequence[Span] = ()
    initial_family: Name | None = None
    begins_with: Sequence[Name] = ()
    values: dict[Name, Value] | None = None


@_checked
@dataclass(frozen=True)
class Tool:
    """A tool or a crew with a calendar. A job or a setup that holds it pauses while it is closed.

    Attributes:
        count: How many there are.
        shifts: When it is open; by default always.
        closed: (from, to) spans in which it is closed as well, such as repairs and holidays.
    """

    count: Count = 1
    shifts: Shifts | None = None
    closed: Sequence[Span] = ()


_CountOrTool = Annotated[
    Annotated[Count, Tag(_PLAIN)] | Annotated[Tool, Tag(_BY_NAME)],
    Discriminator(lambda value: _BY_NAME if isinstance(value, Mapping | Tool) else _PLAIN),
]


@_checked
@dataclass(frozen=True)
class Job:
    """A job, which runs once, on one machine. Give either `duration` or `durations`.

    Attributes:
        name: Its name, which no other job has.
        duration: Its time on a machine of speed 1, before any learning. It may be fuzzy.
        durations: The same by machine. Only the machines that are listed can run it.
        min_duration: Learning and experience cannot shorten it below this, at speed 1.
        min_durations: The same by machine.
        deterioration: It takes longer by this rate times its start. It may be fuzzy.
        release: It cannot start before this time.
        due: When it should end. It may be fuzzy. Without it, the job is never early or late.
        weight: Its weight in the flow time and the distance to the due date.
        tardiness_weight: Its weight when it is late; by default `weight`.
        earliness_weight: Its weight when it is early; by default `weight`.
        cost: What running it adds to the measure `job_cost`. It may be fuzzy.
        costs: The same by machine.
        family: Its row and column in the tables of setups and experience; by default its name.
        tools: The tools that it holds while it runs: a list, or amounts by tool. An amount is a
            whole number, or a number for each machine.
        extra: Data of your own, which is kept and not used.
        after: The jobs that must end before it starts: a list, or a lag for each of them.
        unbroken: It may not pause, and so must fit in one open stretch of its machine.
        latest_end: A hard limit on its end.
        fixed_start: A hard appointment: it starts at exactly this time.
        skip_cost: It may be left out at this price, if that is a goal and no job after it must run.
        planned_machine: Where an earlier plan had it, for the measure `moved_jobs`.
        values: Numbers or texts for the formulas, by name. Each may be fuzzy, or given by machine.
        within: A hard limit on its wait: by job in `after`, how long after that job's end it may
            start at the latest. That job is held back if need be.
    """

    name: Name
    duration: Fuzzy | None = None
    durations: dict[Name, Fuzzy] | None = None
    min_duration: Amount | None = None
    min_durations: dict[Name, Amount] | None = None
    deterioration: Fuzzy = 0.0
    release: Amount = 0.0
    due: Fuzzy | None = None
    weight: Amount = 1.0
    tardiness_weight: Amount | None = None
    earliness_weight: Amount | None = None
    cost: Fuzzy | None = None
    costs: dict[Name, Fuzzy] | None = None
    family: Name | None = None
    tools: Needs = ()
    extra: dict[str, Any] | None = None
    after: Predecessors = ()
    unbroken: Annotated[bool, Field(strict=True)] = False
    latest_end: Number | None = None
    fixed_start: Amount | None = None
    skip_cost: Amount | None = None
    planned_machine: Name | None = None
    values: dict[Name, JobValue] | None = None
    within: dict[Name, Amount] | None = None


@_checked
@dataclass(frozen=True)
class Setups:
    """Sequence-dependent setup times between families of jobs.

    Attributes:
        families: The families of the rows and columns. Any other family has no setups.
        times: The table, with a row for the earlier job and a column for the later one.
        initial: By family, the setup before a machine's first job; by default 0.
        machines: The machines that it applies to; by default all.
        crew: A tool, of which each setup that takes time holds one.
    """

    families: Sequence[Name]
    times: Table
    initial: Row | None = None
    machines: Sequence[Name] | None = None
    crew: Name | None = None


@_checked
@dataclass(frozen=True)
class Experience:
    """How much each earlier job (row) raises the rate of progress of a later one (column).

    Attributes:
        families: The families of the rows and columns. Any other family gains nothing.
        fixed: The gain for each earlier job on the machine. It may be fuzzy, like the next two.
        timed: The gain for each unit of time that the earlier job took.
        adapting: By family, the gain for each unit of time that the job itself has run.
        machines: The machines that it applies to; by default all.
    """

    families: Sequence[Name]
    fixed: FuzzyTable
    timed: FuzzyTable
    adapting: FuzzyRow | None = None
    machines: Sequence[Name] | None = None


@with_config(_CONFIG)
class Curve(TypedDict):
    """A step function of time: rising [from, value] pairs, which repeat if there is a period."""

    steps: Sequence[tuple[Amount, Number]]
    period: NotRequired[Positive | None]


@with_config(_CONFIG)
class State(TypedDict):
    """What a machine remembers: its first value, and a formula for the value after a job."""

    first: _NumberOrText
    next: Text


@with_config(_CONFIG)
class Measure(TypedDict, total=False):
    """A formula for each job's term of a sum, or of a maximum."""

    sum: Text
    max: Text


@with_config(_CONFIG)
class Wait(TypedDict):
    """A job may be held until any multiple of the step, up to a time."""

    step: Positive
    until: Amount


@_checked
@dataclass(frozen=True)
class Formulas:
    """Time laws, costs and limits of your own, which are applied to each job in turn.

    Attributes:
        values: Numbers or texts by name, for the jobs and machines that give none of that name.
        curves: Step functions of time by name: {"steps": [[from, value], …], "period": length}.
        state: What each machine remembers, by name: {"first": value, "next": formula}.
        setup: A formula for the setup's length; by default `setup`, the table's value.
        work: A formula for the job's length; by default `duration`.
        overrun: A hard limit: whatever this formula gives above 0 counts as overrun.
        measures: Measures by name, which may be goals: {"sum": formula} or {"max": formula}.
        wait: {"step": length, "until": time}. A job may be held until any multiple of the step.
    """

    values: dict[Name, Value] = field(default_factory=dict)
    curves: dict[Name, Curve] = field(default_factory=dict)
    state: dict[Name, State] = field(default_factory=dict)
    setup: Text | None = None
    work: Text | None = None
    overrun: Text | None = None
    measures: dict[Name, Measure] = field(default_factory=dict)
    wait: Wait | None = None


@_checked
@dataclass(frozen=True)
class Objective:
    """The goals with their weights, and how they are combined.

    Attributes:
        goals: A weight for each measure, built in or from the formulas. By default the tardiness if
            any job is due, and otherwise the makespan, with `skip_cost` if any job has one.
        combine: A weighted `sum`, the metric `lp`, Torabi and Hassini's `th`, or a `pareto` front.
        p: The power of `lp`.
        gamma: The share that the least satisfied goal has in `th`.
        ranges: Each goal's (best, worst) for `lp` and `th`. The payoff table gives the rest.
        reference: The time that the measure `possibility` compares the machines' ends with; by
            default the sum of the longest durations.
    """

    goals: dict[Name, Amount] | None = None
    combine: Combine = "sum"
    p: Annotated[Number, Field(ge=1)] = 1.0
    gamma: Annotated[Amount, Field(le=1)] = 0.4
    ranges: dict[Name, tuple[Number, Number]] = field(default_factory=dict)
    reference: Positive | None = None


@_checked
@dataclass(frozen=True)
class Settings:
    """What a problem says besides its machines, jobs and tables."""

    version: Annotated[int, Field(ge=1, le=FORMAT_VERSION)] = FORMAT_VERSION
    objective: Objective = field(default_factory=Objective)
    fuzzy: Reading = field(default_factory=Reading)
    origin: str | None = None
    unit: Unit | None = None
    zone: str | None = None


@_checked
@dataclass(frozen=True, kw_only=True)
class Document(Settings):
    """A parasched problem: jobs to schedule on parallel machines."""

    machines: Annotated[Sequence[Machine], Field(min_length=1, max_length=MAX_MACHINES)]
    jobs: Annotated[Sequence[Job], Field(min_length=1, max_length=MAX_JOBS)]
    setups: Sequence[Setups] = ()
    experience: Sequence[Experience] = ()
    tools: dict[Name, _CountOrTool] = field(default_factory=dict)
    formulas: Formulas | None = None
