"""Every tolerance that a proof, or the check of a portfolio, rests on.

Unless it says otherwise, a figure is in the units of the scaled problem, where shares and losses
are of order 1. Thresholds that only steer a search, such as a pivot's size, stay beside their code:
a bad value there costs time, and cannot make a claim false.
"""

# What a result promises.

CONSTRAINT = 1e-9
"""A portfolio may pass a limit by this fraction of the terms that make up the limited value.
Without it, no equation could be met in floating point."""

PART_OF_LIMIT = 1e-7
"""It may never pass the limit by more than this fraction of the limit itself, however large the
terms that cancel in it."""

SUM_ROUNDING = 2e-15
"""A limit of 0 may always be missed by this fraction of its terms: the last bits of their sum."""

PART_OF_EQUATION = 1e-4
"""So may an equation, but by no more than this fraction of its value."""

CANCELLATION = 1e-6
"""A sum under this fraction of its terms is worked out again in twice the precision, so that
rounding can neither hide a miss nor change an objective."""

ZERO_OBJECTIVE = 1e-13
"""An objective under this fraction of the portfolio's own terms is 0 but for rounding."""

GAP_FLOOR = 1e-3
"""A relative gap could never close at an objective of 0. There it is relative to this fraction of
the size of the portfolio's holdings. See `ObjectiveScale`."""

COARSEST_RESOLUTION = 1e-4
"""Where the terms of an objective cancel, a finer gap than this may be out of reach. A wider one
never counts as met, unless it was asked for."""

RESOLUTION = 1e-7
"""The finest relative gap that is proven. The LPs' solutions are not much more accurate."""

RATIO_RESOLUTION = 1e-6
"""Likewise for a ratio, whose gap is a small difference of two risks."""

COARSEST_RATIO_RESOLUTION = 1e-5
"""Where the divisor's terms cancel, its searches resolve less, and a finer gap is met at this."""

CONTRADICTION = 1e-7
"""A bound this far beyond the incumbent, relatively, is more than CONSTRAINT can explain."""

WHOLE_NUMBER = 1e-6
"""A bound on a count is rounded up, unless it is within this of the whole number below."""

SAME_TARGET = 1e-14
"""A checkpoint's target counts as the run's within this fraction: rounding may differ between
the machine that wrote it and the one that reads it."""

# Bounds that bnc computes itself.

ROUNDING = 2.3e-16
"""Twice the unit roundoff: a sum of N products is off by under N·ROUNDING·Σ|product|. Every dual
bound gives up that much."""

AGGREGATED_CUT = 1e-8
"""A cut that sums up to 2e7 rows is widened by this fraction of its terms, for that rounding."""

GRID_SLACK = 1e-13
"""A branch on an integer variable is widened by this, since a step such as 0.1 is not exact."""

COUNT_RELAXATION = 1e-12
"""The row that relaxes a count limit is widened by this fraction, for its rounded entries."""

IMPLIED_BOUND_MARGIN = 0.1
"""A share bound that preprocessing derives is widened by this fraction. It serves to set scales,
so it need not be tight, and the margin dwarfs any rounding."""

BISECTION_ROUNDING = 1e-12
"""`simplicial` lowers each loss at a vertex by this fraction of its terms, which covers the
rounding of some hundred bisections."""

BISECTION_BUDGET = 1e-9
"""It closes a simplex only if the budget is overspent by this fraction, for the rounding in a sum
over all the scenarios."""

DEPENDENT_EQUATION = 1e-6
"""An equation this close to a combination of the others does not reduce the affine hull."""

CONSTANT_ROW = 1e-13
"""A row that varies less than this along the affine hull is left out, which only relaxes."""

SIMPLEX_MARGIN = 1e-6
"""The first simplex is stretched by this, so that it surely holds the whole region."""

DUAL_NOISE = 1e-12
"""In a bound from an LP's multipliers, a reduced cost under this fraction of its terms is taken
for rounding. The bound then holds for coefficients that differ from ours in their 12th digit."""

EXACT_SLACK = 1e-13
"""The exact search widens each limit by this fraction, so that equations which agree but for
rounding, such as 0.1 + 0.2 = 0.3, can be met."""

RESIDUE = 1e-14
"""A loss under this fraction of its contract's largest may be what a subtraction left of 0. Such
losses stay in the problem, but do not lower the gap's floor. With a larger fraction, the ordinary
losses beside a few vast ones would be taken for residue."""

SPECK = 1e-10
"""A contract that can move a row by less than this fraction of what others do has no say in the
row's scale. SCIP takes its entry for 0, which changes the row far less than its own tolerance."""

# Bounds that come from SCIP and its LP solver.

SCIP_RANGE = 1e5
"""SCIP's bound is believed only if no row's terms can be more than so many times its limit, or the
objective. Its tolerances are absolute, and beyond this they are a real part of the answer."""

SCIP_CUTOFF_RANGE = 1e3
"""With wider rows than this, each LP is solved to its end. SCIP checks the multipliers only then,
and one of the wrong sign puts a bound off by its size times the row's slack."""

SCIP_FEASIBILITY = 1e-7
"""SCIP's own tolerance. Any tighter, and SoPlex cannot follow SCIP's retries."""

SCIP_INTEGRALITY = 1e-6
"""A binary variable within this of 0 or 1 is not branched on."""

SCIP_SAFETY = 2e-8
"""Taken off every bound of SCIP's, relatively, for its tolerances."""

SCIP_RESOLUTION = 1e-6
"""The finest relative gap that a proof by SCIP is asked to reach."""

SCIP_PRESOLVING_RANGE = 1e-4
"""SCIP's presolving is off if an entry is smaller than this beside the others in its row. Its
substitutions would make coefficients under 1e-9, which it takes for 0."""

SCIP_SMALLEST_STEP = 1e-7
"""Nor is SCIP's bound believed if one step of a share moves a row by less than this."""

SCIP_NEGLIGIBLE = 1e-8
"""A smaller coefficient of a y in a cut moves to the cut's limit, before SCIP can drop it."""

SMALLEST_BIG_M = 1e-3
"""A smaller positive big-M upsets the LP, so it is raised to this, which only relaxes."""

ZERO_BIG_M = 2e-10
"""A big-M up to this makes its row hard. SCIP_SAFETY covers the difference."""

BUDGET_ROW_SLACK = 1e-6
"""With unequal probabilities, the budget row is widened by this fraction so that it cuts off
nothing. The constraint handler compares the masses exactly."""

LP_FEASIBILITY = 1e-10
"""The primal and dual tolerance of the small LPs over the shares."""

INVALID_CUT = 1e-6
"""A user's cut is invalid if it removes the incumbent by more than this fraction of its terms."""
