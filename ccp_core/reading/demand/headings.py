"""Interpret the headings of a sales export. They are only hints, and the content counts too."""

import re

from ccp_core.reading.layout.vocabulary import PART_WORDS, names_dates, word, words_in


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Quantities come first, since "sales" may be money.
_DEMAND_RANKS = (
    _words(
        "quantity quantityordered qty demand units cnt count sold orders pieces menge anzahl absatz"
        " stück bedarf nachfrage cantidad demanda unidades quantité quantidade quantità aantal"
        " 数量 销量 количество"
    ),
    _words(
        "sales value amount volume load consumption usage rentals verkauf umsatz verbrauch ventas"
        " vendas ventes vendite"
    ),
)
_NOT_DEMAND = _words(
    "price cost id code date forecast returned returns stock inventory rate per discount tax person"
    " rep channel type"
)
_CONDITIONS = _words(
    "temp atemp temperature temperatur temperatura température tmin tmax tavg humidity hum wind"
    " windspeed rain rainfall precipitation precip snow snowfall weather weathersit wetter"
    " visibility pressure cloud radiation dew sunshine promo promotion onpromotion holiday feiertag"
    " workingday weekend weekday season price unitprice preis precio prix discount revenue profit"
    " cost cpi unemployment markdown flag forecast latitude longitude"
)
_QUALIFIERS = _words(
    "is has on avg average mean min max total daily net unit c f mm speed point solar cover fuel"
    " school state public air index"
)
_SCENARIO_WORDS = _words("scenario scenarios scenarioid sample draw trial run step t s d")
_ORDER_NUMBER = re.compile(r"order|invoice|transaction|receipt|ticket|beleg|^(line|row|index|id$)")


def demand_rank(heading: str) -> int | None:
    """Return 0 for a heading of a quantity, 1 for a possible quantity, and None for any other."""
    words = set(words_in(heading))
    if not words.isdisjoint(_NOT_DEMAND):
        return None
    return next((rank for rank, known in enumerate(_DEMAND_RANKS) if words & known), None)


def says_only_demand(heading: str) -> bool:
    """Return whether a heading names only a measure, as 'Units sold' does, unlike 'Mug sales'."""
    return demand_rank(heading) is not None and _is_made_of(
        heading, frozenset.union(*_DEMAND_RANKS)
    )


def names_a_condition(heading: str) -> bool:
    """Return whether a heading names the weather, a price or the like.

    'Rain jacket' and 'Promo mug' do not, because they are items.
    """
    if PART_WORDS.get(word(heading)):
        return True
    return _is_made_of(heading, _CONDITIONS)


def names_periods(heading: str) -> bool:
    """Return whether a column says which period or scenario a row is for."""
    key = word(heading)
    return (
        names_dates(heading)
        or key in _SCENARIO_WORDS
        or PART_WORDS.get(key) in ("week", "month", "day")
    )


def numbers_orders(heading: str) -> bool:
    """Return whether a column tells orders or lines apart, and so names nothing to stock."""
    return demand_rank(heading) is None and bool(_ORDER_NUMBER.search(word(heading)))


def _is_made_of(heading: str, known: frozenset[str]) -> bool:
    words = {re.sub(r"\d+$", "", one) for one in words_in(heading)} - {""}
    return bool(words & known) and words <= known | _QUALIFIERS
