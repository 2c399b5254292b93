from itertools import chain, combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc
from bnc.kernels.mixing import most_violated_mixing
from bnc.plugins.sepa_mixing import lazy_mixing
from tests import cases, general

FEW_ROUNDS = {"limits/nodes": 40, "separating/maxroundsroot": 2, "presolving/maxrestarts": 0}


@given(
    st.lists(
        st.tuples(st.integers(-3, 6), st.sampled_from([0, 0.2, 0.5, 0.7, 1])),
        min_size=2,
        max_size=8,
    )
)
def test_separation_equals_brute_force_over_all_subsets(entries):
    d, y = np.array(sorted(entries, key=lambda entry: entry[0]), dtype=float).T.copy()
    last, coefficients = d.size - 1, np.empty(d.size)
    subsets = chain.from_iterable(combinations(range(last), size) for size in range(1, d.size))
    least = min(
        d[t[0]] + sum((d[b] - d[a]) * y[a] for a, b in pairwise([*t, last])) for t in subsets
    )
    assert most_violated_mixing(d, y, coefficients) == pytest.approx(least)
    assert d[0] + coefficients @ y == pytest.approx(least)


@pytest.mark.parametrize("separator", [bnc.MixingSeparator(min_violation=0), lazy_mixing])
def test_no_cut_removes_a_feasible_point(separator):
    kinds = [cases.duplicates, cases.equalities, cases.unequal, cases.tiny, cases.many_rows]
    problems = [cases.case_of(kind, 1).problem() for kind in kinds]
    problems += [general.draw(1, "premium", [limit]).problem for limit in ("var-joint", "var-net")]
    assert bnc.check_separator(separator) > 100
    assert bnc.check_separator(separator, problems) > 30


def test_frequency_and_minimum_violation_hold_cuts_back():
    problem = cases.case_of(cases.gains, 0, m=80, n=8, k=10).problem()

    def cuts_by_depth(**settings):
        recipe = bnc.Recipe(
            rows="lazy", big_m="natural", separators=[bnc.MixingSeparator(**settings)]
        )
        nodes = bnc.solve(problem, recipe, scip_parameters=FEW_ROUNDS).tree.to_frame()
        return {node.depth for node in nodes.itertuples() if node.cuts.get("mixing")}

    assert cuts_by_depth(frequency=0) == {0}
    assert {depth % 2 for depth in cuts_by_depth(frequency=2, min_violation=0)} == {0}
    assert len(cuts_by_depth(frequency=1, min_violation=0)) > 2
    assert not cuts_by_depth(min_violation=1e3)
