"""The account of what was read, which every command gives with its answer."""

from __future__ import annotations

import bnc
from bnc.cli.terminal import Answer, print_json, print_text


def print_account(problem: bnc.Problem, as_json: bool) -> None:
    """Say what was read before the work starts. With JSON, it goes into the answer instead."""
    if not as_json:
        print_text(problem.summary() + "\n")


def print_answer_on(problem: bnc.Problem, answer: Answer, as_json: bool) -> None:
    """Print the answer, which as JSON holds what was read."""
    from bnc.model.problem import reading_of

    if as_json:
        print_json({**answer.to_dict(), "read": reading_of(problem).to_dict()})
    else:
        print_text(answer.summary())
