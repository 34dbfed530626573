"""How people write numbers, dates and missing values, as regular expressions (RE2)."""

CURRENCY_SIGNS = "$€£¥₹₩₽₺₪¢￥円元"
CURRENCY_CODES = (
    "USD|EUR|GBP|GBp|GBX|CHF|JPY|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|"
    "SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
)
MINUS_SIGNS = "-−–‐‑"
SPACES = " \u00a0\u2009\u202f"
GROUP_MARKS = SPACES + "'’"


def digits_pattern(decimal: str) -> str:
    """Return the pattern of a number without sign or unit, under this decimal mark."""
    group = f"[{',' if decimal == '.' else '.'}{GROUP_MARKS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if decimal == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # Indian lakhs and crores
    return rf"(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


_GAP = f"[{SPACES}]*"
_UNIT = f"(?:[A-Z]{{0,2}}[{CURRENCY_SIGNS}]|{CURRENCY_CODES}|kr|zł|Kč|%)"
_SIGN = f"[{MINUS_SIGNS}+]"
_DIGITS = f"(?:{digits_pattern('.')}|{digits_pattern(',')})"
_AMOUNT = f"(?:{_UNIT}{_GAP})?{_DIGITS}(?:{_GAP}{_UNIT})?"
NUMBER_PATTERN = (
    f"^'?(?:(?:{_SIGN}{_GAP})?{_AMOUNT}|{_UNIT}{_GAP}{_SIGN}{_GAP}{_DIGITS}|{_AMOUNT}-"
    rf"|(?:{_UNIT}{_GAP})?\({_GAP}{_AMOUNT}{_GAP}\)(?:{_GAP}{_UNIT})?)$"
)

MISSING_PATTERN = (
    r"(?i)^(?:#n/a.*|#[a-zäñ¡¿/]+0?[!?]|#(?:n/?[avdb]|н/д)|n[./]?[ad]\.?|-?nan|nat|<na>|null|none"
    rf"|nil|missing|k\.a\.|\\n|\.{{1,3}}|\?|[{CURRENCY_SIGNS}]?{_GAP}[{MINUS_SIGNS}—]{{1,3}})$"
)
INFINITY_PATTERN = r"(?i)^'?\+?(?:\.?inf|infinite|infinity|∞)$"

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "jan january januar jän jänner janv janvier ene enero gen gennaio janeiro januari",
    "feb february februar fév févr février fevr febrero febbraio fev fevereiro februari",
    "mar march mär märz mrz mars marzo março mrt maart",
    "apr april avr avril abr abril aprile",
    "may mai mayo mag maggio maio mei",
    "jun june juni juin junio giu giugno junho",
    "jul july juli juil juillet julio lug luglio julho",
    "aug august août aout ago agosto augustus",
    "sep sept september septembre septiembre set settembre setembro",
    "oct october okt oktober octobre octubre ott ottobre out outubro",
    "nov november novembre noviembre novembro",
    "dec december dez dezember déc décembre dic diciembre dicembre dezembro",
)
MONTHS = {name: i + 1 for i, names in enumerate(_MONTH_NAMES) for name in names.split()}

_MONTH = rf"(?:{'|'.join(MONTHS)})\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er)?"
_YEAR = r"(?:\d{4}|'?\d\d)"
_BREAK = r"(?:[-/.,]? ?| de )"
_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? )?"
_CALENDAR_DAY = "|".join(
    (
        r"\d{4}[-/. ] ?\d\d?[-/. ] ?\d\d?\.?",
        r"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)",
        r"\d{4}[年년] ?\d\d?[月월](?: ?\d\d?[日일])?",
        rf"{_DAY}{_BREAK}{_MONTH}{_BREAK}{_YEAR}",
        rf"{_MONTH}{_BREAK}{_DAY}[-/., ] ?{_YEAR}",
        rf"\d{{4}}{_BREAK}{_MONTH}(?:{_BREAK}{_DAY})?",
        rf"{_MONTH}{_BREAK}{_YEAR}",
        r"(?:1[89]|2\d)\d\d(?:[-/m]\d\d?|[- ]?q[1-4]|-?w\d\d)",
        r"(?:\d\d?[-/]|q[1-4][- /]?)(?:1[89]|2\d)\d\d",
    )
)
CLOCK_PATTERN = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    rf"[{SPACES}]?(?P<half>[ap]m)?"
    r" ?(?:z|[a-z]{3,4})? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?(?: ?\[?[a-z]+/[a-z_]+\]?)?"
)
DATE_PATTERN = (
    rf"(?i)^'?{_WEEKDAY}(?:(?:{_CALENDAR_DAY})(?:(?:t|,? +){CLOCK_PATTERN}|z)?"
    r"|\d{8}[t ]+\d\d:\d\d(?::\d\d)?)$"
)
