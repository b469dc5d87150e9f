"""The value in a statement such as `mass = 12.5 kg`: one whole number, and what follows it."""

import math
import re
from typing import NamedTuple

from distmoea.files.numbers import readings

# The longest text that could be one number. `readings` says whether it is.
NUMERAL = r"[+\-\u2212]?(?:\d*\.\d+[+-]\d{3}(?![\d.])|(?:\d+(?:[.,]\d+)*\.?|\.\d+)(?:[eEdD][+\-\u2212]?\d+)?)"
NO_NUMBER = r"[+-]?(?i:(?:nan|inf|infinity|null|none|n/a)\b|\*{3,}|1\.#\w+)"
_VALUE = re.compile(
    rf"""[ \t]*["']?(?P<list>\[ *)?(?:(?P<none>{NO_NUMBER})|(?P<numeral>{NUMERAL}))(?(list) *\])["']?"""
)
# After these the number is not whole.
_GOES_ON = re.compile(
    r"""# 12 500, 1/8, 3+4j, 01:30; but not 12 +- 0.3
        (?!\s*\+/?-)(?:\s*[-+\u2212*/^\u00d7\u00b7:=_'\u2019]{0,2}\s*|\s*[*/^\u00d7]\s*\(|\()[-+]?\.?\d
      | \s*[,;]\s*[-+]?\.?\d(?![\d.]*\s+[^\W\d]{4})                 # a list
        # 1.5 E+03, 1h30, 3 to 5; but not 12 mm2
      | \s*(?!at|in|on)(?:[^\W\d]{1,2}|min|deg|\u00b0)\s*[-+]?\d(?<![^\W\d]{2}[23])(?<!\sm[23])
      | (?:[kKmMGTunpf\u00b5\u03bcBijeEdD]|(?i:meg))(?![^\W\d]|/)     # 4.7k, 3j, an exponent that is cut off
      | \s+(?:[kMGunp\u00b5\u03bc]|(?i:meg|thousand|[mb]illion))(?![\w/]|\s*[=:])
      | [-+\u2212](?![-/\w]) | \s*[*^\u00d7]+\s*\w | [\u00b2\u00b3\u00b9\u2070-\u207f] | \s*[\u00bc-\u00be]""",
    re.VERBOSE,
)


class StatedValue(NamedTuple):
    number: float  # NaN for `nan`, `null`, an overflow mark, or a `fault`
    rest: str = ""  # the text after it
    fault: str = ""  # why the text is not one number


def stated_value(text: str) -> StatedValue:
    """`text` begins where the value should."""
    found = _VALUE.match(text)
    if not found:
        return StatedValue(math.nan, fault="is not one number")
    rest = text[found.end() :]
    if found["none"]:
        return StatedValue(next(iter(readings(found["none"])), math.nan), rest)
    word = found["numeral"]
    meanings = readings(word) or readings(word.removesuffix("."))  # the end of a sentence
    if len(meanings) > 1:
        return StatedValue(math.nan, fault="has a comma that may be a decimal mark or part thousands")
    if not meanings or _GOES_ON.match(rest) or (found["list"] and "," in word):
        return StatedValue(math.nan, fault="is not one plain number")
    return StatedValue(meanings[0], rest)
