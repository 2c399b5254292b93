"""Draw the synthetic tables of instances/renewal: `python -m tools.draw_renewal`."""

from pathlib import Path

import numpy as np
import pandas as pd

import bnc

FOLDER = Path(__file__).parent.parent / "instances" / "renewal"
EVENTS = 120  # in each zone
# The peril, the events in a year, and the Pareto shape of their sizes.
ZONES = {
    "Florida": ("wind", 0.9, 1.3),
    "California": ("quake", 0.4, 1.1),
    "Japan": ("quake", 0.6, 1.2),
}
# What an event of size 1 costs in each zone, in millions.
CEDANTS = {
    "Palm": {"Florida": 6},
    "Gulfside": {"Florida": 9},
    "Sierra": {"California": 8},
    "Bayview": {"California": 5},
    "Sakura": {"Japan": 9},
    "Kanto": {"Japan": 5},
    "Coastal": {"Florida": 4, "California": 4},
    "Meridian": {"Florida": 5, "California": 4, "Japan": 5},
}
RETURN_PERIODS = (4, 8, 15, 30, 60, 150)  # at which a programme's five layers begin and end


def catalogue(random: np.random.Generator) -> pd.DataFrame:
    """Rare events get low rates, so that few of them reach far into the tail."""
    chances = np.geomspace(1, 1e-3, EVENTS + 1)
    zones = [
        pd.DataFrame(
            {
                "EventId": 1000 * number + random.permutation(EVENTS),
                "Rate": (-rate * np.diff(chances)).round(7),
                "size": chances[1:] ** (-1 / shape),
                "Peril": peril,
                "Zone": zone,
            }
        )
        for number, (zone, (peril, rate, shape)) in enumerate(ZONES.items(), start=1)
    ]
    return pd.concat(zones).sort_values("EventId")


def event_table(
    events: pd.DataFrame, costs: dict[str, int], random: np.random.Generator
) -> pd.DataFrame:
    events = events[events["Zone"].isin(costs)]
    unit = 1e6 * events["Zone"].map(costs)
    mean = np.minimum(unit * events["size"] * random.lognormal(0, 0.6, len(events)), 200 * unit)
    amounts = {
        "PerspValue": mean,
        "StdDevI": 0.2 * mean,
        "StdDevC": 0.3 * mean,
        "ExpValue": 600 * unit,
    }
    table = events[["EventId", "Rate"]].assign(
        **{k: v.round(-3).astype(int) for k, v in amounts.items()}
    )
    return pd.concat([table, events[["Peril", "Zone"]]], axis="columns")


def programme(cedant: str, table: pd.DataFrame) -> pd.DataFrame:
    worst_first = table.sort_values("PerspValue", ascending=False)
    losses = np.interp(
        1 / np.array(RETURN_PERIODS), worst_first["Rate"].cumsum(), worst_first["PerspValue"]
    )
    ends = losses.round(-6).astype(int)
    return pd.DataFrame(
        {
            "contract": [f"{cedant} {number}" for number in range(1, len(ends))],
            "subject": cedant,
            "attachment": ends[:-1],
            "limit": np.diff(ends),
            "reinstatements": [2, 1, 1, 1, 1],
            "reinstatement_rate": ["100%;50%", *["100%"] * 4],
        }
    )


def main() -> None:
    random = np.random.default_rng(1)
    events = catalogue(random).reset_index(drop=True)
    tables = {name: event_table(events, costs, random) for name, costs in CEDANTS.items()}
    terms = pd.concat([programme(*pair) for pair in tables.items()], ignore_index=True)
    years = bnc.simulate(tables, 100_000, seed=0)
    paid = bnc.Problem(years, terms=terms, objective=bnc.Minimize("expected_loss")).losses
    loads = random.uniform(0.1, 0.3, len(terms))
    terms["premium"] = (paid.mean(axis=0) + loads * paid.std(axis=0)).round(-4).astype(int)
    terms["costs"], terms["max_share"] = "10%", 0.25
    terms["current_share"] = random.choice([0, 0, 0.05, 0.1, 0.15], len(terms))
    (FOLDER / "events").mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(FOLDER / "events" / f"{name}.csv", index=False, lineterminator="\n")
    terms.to_csv(FOLDER / "terms.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
