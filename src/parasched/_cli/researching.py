"""`export` and `methods`."""

from __future__ import annotations

from parasched._cli.options import (
    Formulation,
    Output,
    Params,
    ProblemFile,
    ProblemOptions,
    assignments,
    reads_a_problem,
)
from parasched._errors import InputError, located


@reads_a_problem
def export(
    options: ProblemOptions,
    file: ProblemFile,
    output: Output,
    formulation: Formulation = None,
    param: Params = None,
) -> None:
    """Write the MILP as an .lp, .mps or .gms file."""
    from parasched import models
    from parasched._files.atomic import check_output
    from parasched._solving.methods import METHODS
    from parasched.models._export import MODEL_SUFFIXES

    given = assignments("--param", param)
    if given.keys() - {"step"}:
        raise InputError("--param: the only parameter of export is step")
    step = METHODS["milp"].settings("milp", given)["step"]
    check_output(output, MODEL_SUFFIXES, [file])
    problem = options.load(file)
    with located(file):
        models.export(problem, output, formulation, step=step)


def methods() -> None:
    """List the methods with their parameters."""
    from parasched._solving.methods import METHODS

    for name, method in METHODS.items():
        print(f"{name}: {method.summary}")
        for key, param in method.params.items():
            default = "" if param.default is None else f"={str(param.default).lower()}"
            print(f"    {key + default:<24} {param.meaning}")
