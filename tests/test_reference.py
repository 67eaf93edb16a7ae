"""Everything public has a docstring, and docs/reference.md says what they say."""

import os
import pydoc

import pytest
import reference
from cases import ROOT

import parasched

THINGS = [thing for _, things in reference.public_things() for thing in things]


@pytest.mark.parametrize("thing", THINGS, ids=lambda thing: thing.__name__)
def test_every_field_parameter_and_member_is_explained(thing):
    assert reference.undocumented(thing) == []


def test_a_missing_explanation_is_noticed():
    def plan(jobs, seed, limit):
        """Plan the `jobs`.

        Args:
            seed: Of the random
                numbers.
        """

    assert reference.parts(plan) == ("Plan the `jobs`.", {"seed": "Of the random numbers."})
    assert reference.undocumented(plan) == ["limit"]


def test_help_shows_the_fields_and_parameters():
    job, compare = map(pydoc.plaintext.document, (parasched.Job, parasched.compare))
    assert "Job(name, duration=None, durations=None," in job
    assert "Annotated[" not in job.partition("Data and other attributes")[0]
    assert "seeds: How many runs" in compare


def test_the_page_is_current():
    """`UPDATE_DOCS=1` writes it anew."""
    path = ROOT / "docs" / "reference.md"
    if os.environ.get("UPDATE_DOCS"):
        path.write_text(reference.page(), encoding="utf-8")
    assert path.read_text(encoding="utf-8") == reference.page()
