"""Today's portfolio against the proposed one, as JSON."""

from typing import Any

import pandas as pd

from ccp_core.analysis.review.summary import Review


def review_json(review: Review) -> dict[str, Any]:
    stress = review.stress.astype(object)
    for name in ("first_row", "last_row"):
        stress[name] = pd.Series(map(_label, review.stress[name]), dtype=object)
    return {
        "trades": None if review.trades is None else review.trades.to_dict("records"),
        "turnover": review.turnover,
        "trading_cost": review.trading_cost,
        "review": {
            name: {
                **review.figures[name].to_dict(),
                "levels": _levels(review, name).reset_index().to_dict("records"),
                "risk_contributions": review.contributions[name].to_dict(),
                "stress": stress[stress["portfolio"] == name].iloc[:, 1:].to_dict("records"),
            }
            for name in review.contributions
        },
    }


def _levels(review: Review, name: str) -> pd.DataFrame:
    return pd.DataFrame({"value_at_risk": review.value_at_risk[name], "cvar": review.cvar[name]})


def _label(row: Any) -> str | None:
    if pd.isna(row):
        return None
    if isinstance(row, pd.Timestamp):
        return row.date().isoformat() if row == row.normalize() else row.isoformat()
    return str(row)
