"""Which reward and which risk a problem's frontier trades off."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnc.errors import InputError, located
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear, Ratio, Risk
from bnc.model.problem import Problem, problem_data, resolved_problem
from bnc.model.quantities import Maximize
from bnc.model.resolved_problem import Limit, ResolvedProblem
from bnc.model.tail_risks import VaR


@dataclass(frozen=True, eq=False)
class Axes:
    """A frontier's risk and reward, which give the problem to solve at each point."""

    resolved: ResolvedProblem  # least risk, with no floor on the reward
    reward_name: str
    reward: Linear

    def at(self, floor: float) -> ResolvedProblem:
        number = 1 + max((limit.number for limit in self.resolved.limits), default=0)
        limit = Limit(self.reward_name, number, self.reward, floor, math.inf)
        return replace(self.resolved, limits=(*self.resolved.limits, limit))

    def most_reward(self) -> ResolvedProblem:
        return replace(
            self.resolved, objective_name=self.reward_name, objective=self.reward, sign=-1.0
        )

    def with_cvar(self) -> "Axes":
        risk = self.resolved.objective
        assert isinstance(risk, VaR)
        return replace(self, resolved=replace(self.resolved, objective=risk.as_cvar()))


def axes_of(problem: Problem, reward_name: str | None) -> Axes:
    resolved = resolved_problem(problem)
    if isinstance(ratio := resolved.objective, Ratio):
        name = reward_name or ratio.numerator_name
        reward = _reward(problem, name) if reward_name else ratio.numerator
        resolved = resolved.minimising(ratio.divisor, ratio.divisor_name)
    elif reward_name is None and isinstance(resolved.objective, Linear):
        name = resolved.objective_name if resolved.sign < 0 else f"−{resolved.objective_name}"
        reward = Linear(-resolved.sign * resolved.objective.coefficients)
    else:
        name = reward_name or (
            "premium" if problem_data(problem).contracts.table.find("premium") else "return"
        )
        reward = _reward(problem, name)
    if not isinstance(resolved.objective, Risk):
        resolved = _with_its_risk_limit_as_objective(resolved, problem)
    limits = (_without_floor(limit, reward) for limit in resolved.limits)
    return Axes(replace(resolved, limits=tuple(limits)), name, reward)


def _reward(problem: Problem, name: str) -> Linear:
    data = problem_data(problem)
    with located("reward"):
        measure = data.measure(Maximize(name))
        if not isinstance(measure, Linear):
            raise InputError(f"{name!r} is not linear. Name a column of the contracts table.")
    return measure


def _with_its_risk_limit_as_objective(
    resolved: ResolvedProblem, problem: Problem
) -> ResolvedProblem:
    whole = [
        limit
        for limit in resolved.limits
        if isinstance(risk := limit.measure, Risk)
        and isinstance(risk.exposure, Exposure)
        and risk.exposure.selected.all()
    ]
    keys = ("events", "per_events")
    of_all_events = [
        limit
        for limit in whole
        if not any(getattr(problem.constraints[limit.number - 1], key, None) for key in keys)
    ]
    whole = of_all_events or whole
    if len(whole) != 1:
        raise InputError('a frontier needs one risk. Make "var" or "cvar" the objective.')
    (risk_limit,) = whole
    others = tuple(limit for limit in resolved.limits if limit is not risk_limit)
    return replace(resolved, limits=others).minimising(risk_limit.measure, risk_limit.name)


def _without_floor(limit: Limit, reward: Linear) -> Limit:
    if isinstance(limit.measure, Linear) and limit.if_used is None:
        if np.array_equal(limit.measure.coefficients, reward.coefficients):
            return replace(
                limit, least=-math.inf, most=limit.most if limit.most > limit.least else math.inf
            )
        if np.array_equal(limit.measure.coefficients, -reward.coefficients):
            return replace(limit, most=math.inf)
    return limit
