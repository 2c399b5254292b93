"""A small renewal, with its payments worked out event by event, and its optimum by HiGHS."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import Bounds, LinearConstraint, milp

import bnc

ZONES = ("east", "west")


def lay(x, attachment, limit):
    return min(max(x - attachment, 0), limit)


@dataclass
class Renewal:
    years: int
    rows: pd.DataFrame
    terms: pd.DataFrame

    @classmethod
    def drawn(cls, seed, years=14, layers=4):
        random, rows = np.random.default_rng(seed), []
        for event in range(3 * years):
            year, day, zone = random.integers(1, years + 1), random.random(), random.choice(ZONES)
            for subject in "AB":
                zones = ZONES if random.random() < 0.2 else [zone] * (random.random() < 0.7)
                rows += [(year, day, event, subject, z, random.integers(1, 40)) for z in zones]
        count = random.integers(0, 3, layers)
        terms = {
            "contract": [f"L{j}" for j in range(layers)],
            "subject": np.resize(list("AB"), layers),
            "attachment": random.integers(0, 20, layers),
            "limit": random.integers(5, 20, layers),
            "franchise": random.choice([0, 0, 22], layers),
            "aggregate_deductible": random.choice([0, 4], layers),
            "aggregate_limit": random.choice([np.nan, 18], layers),
            "reinstatements": count,
            "reinstatement_rate": [";".join(map(str, random.choice([0.2, 0.1], k))) for k in count],
            "premium": random.uniform(8, 12, layers),
            "costs": random.choice([0, 0.1], layers),
            "current_share": random.choice([0, 0.3, 0.6, 1], layers),
        }
        columns = ["year", "day", "event", "contract", "zone", "loss"]
        return cls(years, pd.DataFrame(rows, columns=columns), pd.DataFrame(terms))

    def problem(self, objective, *constraints, **settings):
        losses = bnc.read_losses(self.rows, years=self.years)
        return bnc.Problem(
            losses, terms=self.terms, objective=objective, constraints=constraints, **settings
        )

    def by_event(self, net=False, zone=None):
        """For each year, a row for each event with what it costs each layer."""
        years = [[np.zeros(len(self.terms))] for _ in range(self.years)]
        sums = np.zeros((self.years, len(self.terms)))
        events = {}
        for row in self.rows.sort_values("day").itertuples():
            events.setdefault((row.year - 1, row.event), []).append(row)
        for (year, _), rows in events.items():
            years[year].append(costs := np.zeros(len(self.terms)))
            for j, layer in enumerate(self.terms.itertuples()):
                own = [row for row in rows if row.contract == layer.subject]
                loss, before = sum(row.loss for row in own), sums[year, j]
                sums[year, j] += lay(
                    loss * (loss >= layer.franchise), layer.attachment, layer.limit
                )
                part = sum(row.loss for row in own if zone in (None, row.zone)) / (loss or 1)
                costs[j] = part * (
                    self._due(layer, sums[year, j], net) - self._due(layer, before, net)
                )
        premiums = net * (self.terms["premium"] * (1 - self.terms["costs"])).to_numpy()
        return [np.array(rows[1:] or rows) for rows in years], premiums

    def rows_of(self, basis="aggregate", **settings):
        years, premiums = self.by_event(**settings)
        return [
            (r if basis == "occurrence" else r.sum(axis=0, keepdims=True)) - premiums for r in years
        ]

    @staticmethod
    def _due(layer, total, net):
        cover = np.fmin((layer.reinstatements + 1) * layer.limit, layer.aggregate_limit)
        rates = map(float, filter(None, layer.reinstatement_rate.split(";")))
        # Cover is bought back only as far as the aggregate limit lets it be used again.
        bought_back = lay(total, layer.aggregate_deductible, max(cover - layer.limit, 0))
        reinstated = sum(
            rate * lay(bought_back, k * layer.limit, layer.limit) / layer.limit
            for k, rate in enumerate(rates)
        )
        premium = layer.premium * (1 - layer.costs)
        return lay(total, layer.aggregate_deductible, cover) - net * premium * reinstated


def by_highs(cost, risks, rows=(), distance=None, lower=0.0, upper=1.0):
    """The least cost·x + z. Each risk is (rows by year, k, limit), with z for a limit of None.
    `rows` are (coefficients, least), and `distance` is (weights, centre, most or None for z)."""
    n, m = len(cost), sum(len(years) for years, _, _ in risks)
    eye = np.eye(2 * n + 1 + m)
    x, d, z, y = eye[:n], eye[n : 2 * n], eye[2 * n], iter(eye[2 * n + 1 :])
    constraints = [LinearConstraint(a @ x, lb=least) for a, least in rows]
    for years, k, limit in risks:
        ys = [next(y) for _ in years]
        constraints.append(LinearConstraint(sum(ys), ub=k))
        for events, exceeds in zip(years, ys, strict=True):
            constraints.append(
                LinearConstraint(events @ x - 400 * exceeds - z * (limit is None), ub=limit or 0)
            )
    if distance:
        weights, centre, most = distance
        constraints += [LinearConstraint(d - x, lb=-centre), LinearConstraint(d + x, lb=centre)]
        constraints.append(LinearConstraint(weights @ d - z * (most is None), ub=most or 0))
    has_z = any(risk[2] is None for risk in risks) or (distance and distance[2] is None)
    answer = milp(
        cost @ x + z * bool(has_z),
        constraints=constraints,
        integrality=np.arange(len(eye)) > 2 * n,
        bounds=Bounds(
            [*[lower] * n, *[0] * n, -1e3, *[0] * m], [*[upper] * n, *[9] * n, 1e3, *[1] * m]
        ),
        options={"mip_rel_gap": 1e-9},
    )
    return answer.fun if answer.success else None
