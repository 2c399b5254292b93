"""How long `recommend` takes, and how it does on real prices."""

import numpy as np

import bnc
from benchmarks.baselines import unit
from benchmarks.common import Table, drawn, isolated, verdict
from benchmarks.new_years import restated

SHARES_OF_B = {"cat-10000-1": 1 / 5, "sparse-10000-1": 1 / 5, "cat-100000-1-200": 2}
FITTED_DAYS, TESTED_DAYS = 1000, 250


def recommended(name: str, with_limit: bool) -> bnc.Recommendation:
    problem = drawn(name)
    if with_limit:
        within = bnc.Constraint("var", confidence=0.995, max="40%")
        problem = restated(problem, bnc.Maximize("premium"), [within])
    return bnc.recommend(problem)


def speed() -> None:
    table, seconds = Table("book", "problem", "seconds", "gap on the given years", "MB"), {}
    for name, with_limit in [*((name, False) for name in SHARES_OF_B), ("cat-10000-1", True)]:
        result, peak = isolated(recommended, name, with_limit)
        seconds[name, with_limit] = result.seconds
        problem = "VaR limit" if with_limit else "least VaR"
        table.add(name, problem, f"{result.seconds:.1f}", f"{result.gap:.1%}", f"{peak:.0f}")
    print()
    for (name, with_limit), taken in seconds.items():
        label = f"{name}{', under a limit' * with_limit}, within {SHARES_OF_B[name]:g} B"
        verdict(label, f"{taken / unit():.2f} B", taken <= SHARES_OF_B[name] * unit())


def walk_forward() -> None:
    from skfolio import RiskMeasure
    from skfolio.datasets import load_sp500_dataset
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import EqualWeighted, MeanRisk

    from bnc.estimator import LeastVaR

    returns = load_sp500_dataset().pct_change().dropna()
    models = {
        "recommend": LeastVaR(),
        "least VaR, by `heuristic`": LeastVaR(method="heuristic", time_limit=1),
        "least CVaR, by skfolio": MeanRisk(risk_measure=RiskMeasure.CVAR),
        "equal weights": EqualWeighted(),
    }
    table = Table("portfolio", "95% VaR", "95% CVaR", "mean return", "turnover", "periods")
    for name, model in models.items():
        folds = WalkForward(train_size=FITTED_DAYS, test_size=TESTED_DAYS)
        test = cross_val_predict(model, returns, cv=folds)
        changes = np.abs(np.diff([period.weights for period in test], axis=0)).sum(axis=1)
        figures = (f"{value:.3%}" for value in (test.value_at_risk, test.cvar, test.mean))
        table.add(name, *figures, f"{changes.mean():.2f}", len(test))


def main() -> None:
    speed()
    walk_forward()
