"""Numbers as people, spreadsheets and programs write them. All text becomes a number here."""

import re
import unicodedata

# Python's spellings and Fortran's: 1.5e3, 1.5D+03, and 0.1234-105 for an exponent of three digits.
PLAIN = r"[+-]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)[+-][0-9]{3}|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?)"
_PLAIN = re.compile(rf"{PLAIN}|[+-]?(?i:nan|inf|infinity)", re.ASCII)
_EXPONENT = re.compile(r"(?<=[0-9.])(?:[dD]|(?=[+-]))")
_WHERE_FIELDS_TOUCH = re.compile(r"(?<=[\d.])(?=[+-])|(?<=[eEdD][+-]\d\d)(?=\d\.)")
MOST_WRITTEN = 20  # characters of one number; Fortran programs such as CalculiX cut off the rest


def plain_number(word: str) -> float | None:
    """A number with no comma and no grouping. None if the word is anything else."""
    return float(_EXPONENT.sub("e", word)) if _PLAIN.fullmatch(word) else None


def pieces(word: str) -> list[str]:
    """The word, cut wherever two of Fortran's fields may touch. A date has no point, and stays whole."""
    return _WHERE_FIELDS_TOUCH.split(word) if "." in word else [word]


def touching_fields(word: str) -> list[str]:
    """The numbers that a word such as 1.5E+00-2.5E+00 holds. Any other word stays whole."""
    if _PLAIN.fullmatch(word):
        return [word]
    parts = pieces(word)
    return parts if all(map(_PLAIN.fullmatch, parts)) and all("." in each for each in parts[1:]) else [word]


def readings(word: str, decimal_mark: str | None = None) -> list[float]:
    """The numbers that a word may mean: two for 4,700 where nothing says what the comma is, and none for 4.7k."""
    if not word.isascii():
        if any(unicodedata.category(each) == "No" for each in word):  # a raised digit or a fraction
            return []
        word = unicodedata.normalize("NFKC", word).replace("\u2212", "-").replace("\u2019", "'")
    if re.fullmatch(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?", word := word.strip()):
        word = re.sub("[ ']", "", word)
    is_comma = decimal_mark == "," or re.fullmatch(r"[-+]?\d{1,3}(\.\d{3})+,\d+", word)
    group, mark = ".," if is_comma else ",."
    forms = [word.replace(",", ".")]
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{group}]\d{{3}})+([{mark}]\d*)?", word):
        forms.append(word.replace(group, "").replace(",", "."))
    return [number for number in map(plain_number, forms) if number is not None]


def shortened(number: float) -> float:
    """The nearest number that Python writes in at most MOST_WRITTEN characters."""
    short, digits = float(number), 17
    while len(repr(short)) > MOST_WRITTEN:
        digits -= 1
        short = float(f"{number:.{digits}g}")
    return short
