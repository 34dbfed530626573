"""Decode a text file, whatever its encoding, into UTF-8 with plain line ends."""

import codecs
import re

from ccp_core.errors import InputError
from ccp_core.reading.advice import Advice, Message
from ccp_core.reading.decisions import Log
from ccp_core.reading.files.sources import File
from ccp_core.reading.wording import quoted

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_OFFERED = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1254", "cp850", "mac-roman", *_OTHER_SCRIPTS)
_ENCODING = Advice("encoding", _OFFERED)
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"\s*<(?i:!doctype|html|\?xml|table)": "a web page or XML",
    rb'\s*(\[\s*)?(\{\s*"|\[\s*[-\d])': "JSON",
}
_SAMPLE_BYTES = 2**16


def decode(file: File, encoding: str | None, log: Log) -> bytes:
    """Return the file's text in UTF-8, with every line ended by a line feed alone."""
    data = file.data if file.was_text else _to_utf8(file.data, encoding, log)
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a\x00")
    for pattern, format_name in _OTHER_FORMATS.items():
        if re.match(pattern, data[:1000]):
            raise InputError(f"This is {format_name}, not a table. Save it as CSV or xlsx.")
    if b"\x00" in data:
        raise InputError("This is not a text, xlsx, xls, Parquet, gzip or zip file.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _to_utf8(data: bytes, encoding: str | None, log: Log) -> bytes:
    if encoding is None and data.isascii() and b"\x00" not in data[:_SAMPLE_BYTES]:
        return data
    guessed = False
    if encoding is None:
        encoding = _unicode_encoding(data)
    if encoding is None:
        encoding, guessed = _code_page(data), True
    try:
        text = data.decode(encoding, errors="replace" if guessed else "strict").encode()
    except LookupError as error:
        raise InputError(f"There is no text encoding named {quoted(encoding)}.") from error
    except ValueError as error:
        cause = f"The file is not valid {encoding} text."
        raise InputError(Message(f"{cause} Set ", _ENCODING, ", or save it again.")) from error
    log.decide("encoding", encoding, _OFFERED)
    if guessed:
        guess = f"The encoding was guessed to be {encoding}."
        log.note(Message(f"{guess} If names look wrong, set ", _ENCODING, "."))
    return text


def _unicode_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits in UTF-16 leave every second byte zero.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 2 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode()
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Guess the code page, which is Western Europe's unless whole words lie outside ASCII.

    A few accents among digits are too little for statistical detection.
    """
    sample = data[:_SAMPLE_BYTES]
    as_unicode = sample.decode(errors="replace")
    stray = as_unicode.count("\N{REPLACEMENT CHARACTER}")
    if sum(not letter.isascii() for letter in as_unicode) - stray > 2 * stray:
        return "utf-8"  # The text is UTF-8 with a few stray bytes.
    if b"\x00" in sample or not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in sample.splitlines() if not line.isascii())
    best = from_bytes(words, cp_isolation=list(_OTHER_SCRIPTS)).best()
    return best.encoding if best else "cp1252"
