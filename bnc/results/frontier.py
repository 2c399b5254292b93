"""An efficient frontier: the least risk at each level of reward."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bnc.formatting import JSON_FORMAT_VERSION, aligned, amount, percentage, short_amount
from bnc.optional import optional
from bnc.results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Frontier:
    """The least risk at each of several floors on the reward, as `bnc.frontier` returns it.

    Attributes:
        reward_name: Such as "premium".
        risk_name: Such as "99.5% VaR".
        levels: The floor on the reward at each point, ascending.
        rewards: The reward that each point's portfolio has, or None if there is none.
        results: A full result for each point, with its own status and gap.
        cvar_portfolio_vars: The VaR of the least-CVaR portfolio at each level, if asked for.
    """

    reward_name: str
    risk_name: str
    levels: tuple[float, ...]
    rewards: tuple[float | None, ...]
    results: tuple[Result, ...]
    cvar_portfolio_vars: tuple[float | None, ...] | None = None

    def __repr__(self) -> str:
        return (
            f"<Frontier: {len(self.levels)} points of {self.reward_name} against {self.risk_name}>"
        )

    def _points(self) -> list[dict[str, Any]]:
        points = [
            {
                "level": level,
                "reward": reward,
                "risk": result.objective,
                "status": str(result.status),
            }
            | {name: getattr(result, name) for name in ("bound", "gap", "seconds")}
            for level, reward, result in zip(self.levels, self.rewards, self.results, strict=True)
        ]
        for point, var in zip(points, self.cvar_portfolio_vars or (), strict=False):
            point["cvar_portfolio_var"] = var
        return points

    def to_frame(self) -> pd.DataFrame:
        """A row for each point: its figures, and then a column "share: NAME" for each contract."""
        shares = pd.DataFrame([result.shares for result in self.results]).add_prefix("share: ")
        return pd.concat([pd.DataFrame(self._points()), shares], axis="columns")

    def to_dict(self) -> dict[str, Any]:
        """What `bnc frontier --json` prints."""
        pairs = zip(self._points(), self.results, strict=True)
        return {
            "format_version": JSON_FORMAT_VERSION,
            "reward_name": self.reward_name,
            "risk_name": self.risk_name,
            "points": [{**point, "shares": result.shares} for point, result in pairs],
        }

    def summary(self) -> str:
        """The points as text for people."""
        headings = {
            "level": f"Min {self.reward_name}",
            "reward": self.reward_name,
            "risk": self.risk_name,
        }
        if self.cvar_portfolio_vars is not None:
            headings["cvar_portfolio_var"] = "VaR at least CVaR"
        rows = [
            [
                *("" if point[key] is None else amount(point[key]) for key in headings),
                point["status"],
                "" if point["gap"] is None else percentage(round(point["gap"], 9)),
            ]
            for point in self._points()
        ]
        return aligned([[*headings.values(), "Status", "Gap"], *rows], ">" * len(headings) + "<>")

    def plot(self) -> Any:
        """A Matplotlib figure. A point without a proof has a bar down to its bound."""
        figure = optional("matplotlib.figure", "plot", "A plot").Figure(
            (7, 4.5), layout="constrained"
        )
        axes = figure.subplots()
        points = pd.DataFrame(self._points()).dropna(subset="risk")
        axes.plot(
            points["risk"], points["level"], "o-", color="#0072B2", label=f"least {self.risk_name}"
        )
        unproven = points[points["status"] != "optimal"].dropna(subset="bound")
        if len(unproven):
            ends = (unproven[name] for name in ("level", "bound", "risk"))
            axes.hlines(*ends, color="#56B4E9", linewidth=4, zorder=1, label="not ruled out")
        if self.cvar_portfolio_vars is not None:
            label = "VaR of the least-CVaR portfolio"
            axes.plot(
                points["cvar_portfolio_var"], points["level"], "s--", color="#D55E00", label=label
            )
        axes.set_xlabel(self.risk_name, parse_math=False)
        axes.set_ylabel(self.reward_name, parse_math=False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(lambda value, _: short_amount(value))
        axes.grid(alpha=0.3)
        for text in axes.legend().get_texts():
            text.set_parse_math(False)
        return figure
