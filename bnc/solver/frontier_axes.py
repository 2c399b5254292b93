"""Which reward and which risk a problem's frontier trades off."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bnc.errors import InputError, located
from bnc.model.exposure import Exposure
from bnc.model.measures import Linear, Risk
from bnc.model.problem import Problem, book_of, goal_of
from bnc.model.quantities import Maximize
from bnc.model.resolved_problem import Goal, Limit


@dataclass(frozen=True, eq=False)
class Axes:
    goal: Goal  # least risk, with no floor on the reward
    reward_name: str
    reward: Linear

    def at(self, level: float) -> Goal:
        number = 1 + max((limit.number for limit in self.goal.limits), default=0)
        floor = Limit(self.reward_name, number, self.reward, level, math.inf)
        return replace(self.goal, limits=(*self.goal.limits, floor))

    def most_reward(self) -> Goal:
        return replace(self.goal, objective_name=self.reward_name, objective=self.reward, sign=-1.0)

    def with_cvar(self) -> "Axes":
        risk = self.goal.objective
        assert isinstance(risk, Risk)
        return replace(self, goal=replace(self.goal, objective=replace(risk, kind="cvar")))


def axes_of(problem: Problem, reward_name: str | None) -> Axes:
    goal = goal_of(problem)
    if reward_name is None and isinstance(goal.objective, Linear):
        name = goal.objective_name if goal.sign < 0 else f"−{goal.objective_name}"
        reward = Linear(-goal.sign * goal.objective.coefficients)
    else:
        name = reward_name or (
            "premium" if book_of(problem).contracts.table.find("premium") else "return"
        )
        reward = _reward(problem, name)
    if not isinstance(goal.objective, Risk):
        goal = _with_its_risk_limit_as_objective(goal)
    limits = (_without_floor(limit, reward) for limit in goal.limits)
    return Axes(replace(goal, limits=tuple(limits)), name, reward)


def _reward(problem: Problem, name: str) -> Linear:
    book = book_of(problem)
    gain = name == "return" and not book.contracts.table.find(name)
    with located("reward"):
        measure = book.measure(Maximize("expected_loss" if gain else name))
        if not isinstance(measure, Linear):
            raise InputError(f"{name!r} is not linear. Name a column of the contracts table.")
    return Linear(-measure.coefficients) if gain else measure


def _with_its_risk_limit_as_objective(goal: Goal) -> Goal:
    whole = [
        limit
        for limit in goal.limits
        if isinstance(risk := limit.measure, Risk)
        and isinstance(risk.exposure, Exposure)
        and risk.exposure.selected.all()
    ]
    if len(whole) != 1:
        raise InputError('a frontier needs one risk. Make "var" or "cvar" the objective.')
    (risk_limit,) = whole
    others = tuple(limit for limit in goal.limits if limit is not risk_limit)
    return replace(
        goal, objective_name=risk_limit.name, objective=risk_limit.measure, sign=1.0, limits=others
    )


def _without_floor(limit: Limit, reward: Linear) -> Limit:
    if isinstance(limit.measure, Linear) and limit.if_used is None:
        if np.array_equal(limit.measure.coefficients, reward.coefficients):
            return replace(
                limit, least=-math.inf, most=limit.most if limit.most > limit.least else math.inf
            )
        if np.array_equal(limit.measure.coefficients, -reward.coefficients):
            return replace(limit, most=math.inf)
    return limit
