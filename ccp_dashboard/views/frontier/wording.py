"""A frontier in sentences."""

from ccp_core.present.charts.frontier import Curve
from ccp_core.wording import significant


def headline(curve: Curve) -> str:
    """Say what the present setting gains over CVaR, or return "" until it is solved."""
    point, scales = curve.present, curve.scales
    if point is None:
        return ""
    at = _at(curve)
    if not point.result.solved:
        return f"{at}, no solution was found."
    gain, cvar = scales.gain(point), scales.worth_of(point.cvar)
    if gain is None or cvar is None:
        return f"{at}, there is an answer; CVaR has none."
    if gain <= 1e-5 * abs(cvar):
        return f"{at}, CVaR does as well."
    size = (
        f"{significant(gain, 2)}{scales.unit}" if scales.unit else f"{gain / abs(cvar or gain):.1%}"
    )
    return f"{at}, you {'gain' if scales.higher_is_better else 'save'} {size} over CVaR."


def price(curve: Curve) -> str:
    """Return a sentence with the figures behind the headline."""
    point, scales = curve.present, curve.scales
    if point is None:
        return ""
    if (own := scales.worth_of(point.result)) is None:
        return "Allow more breaches, or use one of the attainable settings."
    others = {"with CVaR": point.cvar, "without that limit": curve.unconstrained}
    worths = {name: scales.worth_of(result) for name, result in others.items()}
    digits = 3 if scales.unit else 5
    beside = [
        f"{significant(w, digits)}{scales.unit[:1]} {name}" for name, w in worths.items() if w
    ]
    against = f", against {' and '.join(beside)}" if beside else ""
    return f"{scales.worth} {significant(own, digits)}{scales.unit}{against}."


def safeguard_headline(curve: Curve) -> str:
    """Say what the margin costs at the present setting, or return "" until that is known."""
    point, scales = curve.present, curve.scales
    if point is None or point.safeguard is None:
        return ""
    plain, safe = scales.worth_of(point.result), scales.safeguarded_worth(point)
    if plain is None:
        return f"{_at(curve)}, no solution was found."
    if safe is None:
        return f"{_at(curve)}, the promise cannot be kept on new data."
    if not point.safeguard.margin:
        return f"{_at(curve)}, new data need no margin."
    cost = max(plain - safe if scales.higher_is_better else safe - plain, 0.0)
    size = (
        f"{significant(cost, 2)}{scales.unit}" if scales.unit else f"{cost / abs(plain or 1):.1%}"
    )
    return f"{_at(curve)}, the margin for new data costs {size}."


def safeguard_price(curve: Curve) -> str:
    point, scales = curve.present, curve.scales
    if point is None or (safe := point.safeguard) is None:
        return ""
    own, plain = scales.safeguarded_worth(point), scales.worth_of(point.result)
    if own is None or plain is None or safe.plain_expected is None:
        return safe.message.replace("alpha", "α")
    digits = 3 if scales.unit else 5
    return (
        f"{scales.worth} {significant(own, digits)}{scales.unit}, against "
        f"{significant(plain, digits)}{scales.unit[:1]} with no margin, which would breach in "
        f"about {safe.plain_expected.rate:.1%} of new scenarios."
    )


def _at(curve: Curve) -> str:
    names = {"Loss limit": "limit", "Service level": "service level"}
    return f"At your {curve.scales.label(curve.setting)} {names.get(curve.scales.setting, 'α')}"
