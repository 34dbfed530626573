"""Choose among an asset's fields: adjusted close, close, open, volume and so on."""

from ccp_core.reading.decisions import Log, question
from ccp_core.reading.layout.marks import no_such_column
from ccp_core.reading.layout.vocabulary import ADJUSTED_FIELDS, CLOSE_FIELDS, FIELD_RANKS, word
from ccp_core.reading.wording import quoted


def choose_field(fields: list[str], wanted: str | None, log: Log) -> int:
    """Return the position of the field that was asked for, or else of the best one."""
    keys = [word(field) for field in fields]
    if wanted is None:
        best = (keys.index(key) for rank in FIELD_RANKS for key in keys if key in rank)
        chosen = 0 if len(fields) == 1 else next(best, None)
    elif wanted in fields:
        chosen = fields.index(wanted)
    elif word(wanted) in keys:
        chosen = keys.index(word(wanted))
    else:
        raise no_such_column("field", wanted, fields)
    if chosen is None:
        raise question("There are several columns of values.", "field", tuple(fields))
    if len(fields) > 1:
        log.decide("field", fields[chosen], tuple(dict.fromkeys(fields)))
        log.note(f"Used the {quoted(fields[chosen])} values, and left out the other fields.")
        if keys[chosen] in CLOSE_FIELDS and ADJUSTED_FIELDS.isdisjoint(keys):
            log.note("Closes with no adjusted column beside them may leave out dividends.")
    return chosen
