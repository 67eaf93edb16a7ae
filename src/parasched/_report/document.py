"""A report made of tables and plots, as Markdown, LaTeX or one HTML file."""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from parasched._report.wording import number, printable

if TYPE_CHECKING:
    from jinja2 import Template
    from matplotlib.figure import Figure

UNDEFINED = "undefined"
Cell = str | float | int | None
_NUMERIC = re.compile(rf"[-+<]? ?[\d.,]+(e[-+]\d+)?%?( ± .*)?|{UNDEFINED}|–|")
_SYMBOLS = {"×": "times", "±": "pm", "÷": "div", "≤": "le", "≥": "ge", "Σ": "Sigma", "χ": "chi"}
_SYMBOLS |= {"α": "alpha", "β": "beta", "γ": "gamma", "θ": "theta", "λ": "lambda", "μ": "mu"}
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    **{char: f"$\\{name}$" for char, name in _SYMBOLS.items()},
    "−": "$-$",
    "²": "$^2$",
    "é": r"\'e",
}


def percent(share: float | None) -> str:
    return (
        UNDEFINED if share is None or not math.isfinite(share) else f"{round(share, 4) + 0.0:.2%}"
    )


def p_value(p: float | None) -> str:
    return UNDEFINED if p is None else "< 0.0001" if p < 1e-4 else f"{p:.4f}"


@dataclass(frozen=True)
class Table:
    """A cell of None or NaN is shown as undefined."""

    title: str
    note: str
    headers: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def texts(self) -> list[list[str]]:
        return [[_text(cell) for cell in row] for row in self.rows]

    def numeric_columns(self) -> list[bool]:
        rows = self.texts()
        return [all(_NUMERIC.fullmatch(row[i]) for row in rows) for i in range(len(self.headers))]

    def markdown(self) -> str:
        rule = ["---:" if is_numeric else "---" for is_numeric in self.numeric_columns()]
        lines = [list(map(_markdown, row)) for row in [self.headers, *self.texts()]]
        body = "".join(f"| {' | '.join(line)} |\n" for line in [lines[0], rule, *lines[1:]])
        note = f"{_markdown(self.note)}\n\n" if self.note else ""
        return f"## {_markdown(self.title)}\n\n{note}{body}"

    def latex(self) -> str:
        columns = "".join("r" if is_numeric else "l" for is_numeric in self.numeric_columns())
        head, *body = (
            " & ".join(map(_latex, row)) + r" \\" for row in [self.headers, *self.texts()]
        )
        caption = rf"\caption{{{_latex(f'{self.title}. {self.note}'.strip())}}}"
        opening = [r"\begin{table}", r"\centering", caption, rf"\begin{{tabular}}{{{columns}}}"]
        closing = [r"\bottomrule", r"\end{tabular}", r"\end{table}", ""]
        return "\n".join([*opening, r"\toprule", head, r"\midrule", *body, *closing])


@dataclass(frozen=True)
class Plot:
    title: str
    note: str
    figure: Figure

    def data_url(self) -> str:
        from parasched._report.style import svg_bytes

        return "data:image/svg+xml;base64," + base64.b64encode(svg_bytes(self.figure)).decode()


Part = Table | Plot


def as_markdown(title: str, parts: Sequence[Part]) -> str:
    return f"# {_markdown(title)}\n\n" + "\n".join(
        p.markdown() for p in parts if isinstance(p, Table)
    )


def as_latex(parts: Sequence[Part]) -> str:
    tables = (part.latex() for part in parts if isinstance(part, Table))
    return "% Needs \\usepackage{booktabs}.\n\n" + "\n".join(tables)


def as_html(title: str, parts: Sequence[Part]) -> str:
    return template("document.html").render(title=title, parts=parts)


def template(name: str) -> Template:
    from jinja2 import Environment, PackageLoader

    loader = PackageLoader("parasched._report")
    return Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(name)


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return printable(cell)
    return UNDEFINED if cell is None or not math.isfinite(cell) else number(cell)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(text))


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in printable(text))
