import pytest

import bnc
from bnc.plugins import presol_relative_excess
from bnc.scip.master import Master
from bnc.search.scheduler import Scheduler
from tests.cases import case_of, gains


class Peculiar(Exception):
    pass


def fail(*_):
    raise Peculiar


@pytest.mark.parametrize(
    ("method", "owner", "name"),
    [
        ("tight-m", presol_relative_excess, "tightened_big_m"),
        ("natural-m", Master, "proven"),
        ("auto", Scheduler, "search_subtree"),
    ],
)
def test_an_exception_in_a_callback_is_raised_as_itself(method, owner, name, monkeypatch):
    monkeypatch.setattr(owner, name, fail)
    with pytest.raises(Peculiar):
        bnc.solve(case_of(gains, 0, m=60, n=6, k=6).problem(), method)
