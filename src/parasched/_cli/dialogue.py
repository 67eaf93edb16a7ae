"""What is said on standard error, and the questions that are asked there in a terminal."""

from __future__ import annotations

import sys
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from parasched._errors import InputError
from parasched._files.sheets.questions import Choice, Question


def say(message: str) -> None:
    """Notes and errors go to standard error, without the control characters of users' text."""
    from parasched._files.spelling import JOINERS

    print(
        "".join(c if c.isprintable() or c in f"\n{JOINERS}" else "?" for c in message),
        file=sys.stderr,
    )


class Terminal:
    def ask(self, question: Question) -> Choice | None:
        """An empty answer gives up."""
        choices = question.choices
        if choices[0].value is None:
            number = _prompt(f"{question.text}. How many are there?")
            is_count = number.isdecimal() and 0 < int(number[:9]) <= 1000
            return replace(choices[0], value=number) if is_count else None
        say(f"{question.text}.")
        for i, choice in enumerate(choices, start=1):
            say(f"  {i}. {choice.flag} {choice.meaning}".rstrip())
        by_number = {str(i): choice for i, choice in enumerate(choices, start=1)}
        while answer := _prompt("Which? (Enter stops.)"):
            if answer in by_number:
                return by_number[answer]
        return None

    def offer(self, source: Path, mapping: dict[str, Any]) -> None:
        path = Path(f"{source.resolve().stem}.toml")
        if path.exists():
            say(
                f"note: {path} exists, so the answers are not saved; inspect -o saves them "
                "elsewhere."
            )
        elif _prompt(f"Save the answers as {path}, for use with --map? [y/N]").lower() in (
            "y",
            "yes",
        ):
            try:
                save_mapping(mapping, path, source)
            except InputError as error:
                say(f"warning: {error}")


def terminal_dialogue() -> Terminal | None:
    return Terminal() if sys.stdin and sys.stdin.isatty() and sys.stderr.isatty() else None


def save_mapping(mapping: dict[str, Any], path: Path, source: Path) -> None:
    from parasched._files.atomic import check_output, replacing, write_text
    from parasched._files.mapping.toml_text import mapping_text

    target, text = check_output(path, [".toml"], [source]), mapping_text(mapping)
    if target.exists() and (old := target.read_bytes()) != text.encode():
        # It may hold someone's edits.
        spares = (target.with_name(f"{target.stem}.old{i or ''}.toml") for i in count())
        with replacing(spare := next(name for name in spares if not name.exists())) as draft:
            draft.write_bytes(old)
        say(f"note: the earlier {path} is kept as {spare.name}.")
    write_text(target, text)
    say(f"The mapping is {path}; give it with --map {path}.")


def _prompt(text: str) -> str:
    say(text)
    return sys.stdin.readline().strip()
