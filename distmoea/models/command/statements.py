"""The places where a log gives a value for a name. docs/simulators.md states the grammar.

A statement is `name = value`, a key of a JSON object, a line of `value name` pairs, or a title over a row of numbers.
Only a bounded stretch around each occurrence of the name is looked at, so the time is proportional to the log's size.
"""

import math
import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property, lru_cache
from heapq import merge
from typing import NamedTuple

from distmoea.models.command.json_objects import json_objects
from distmoea.models.command.stated_value import NO_NUMBER, NUMERAL, StatedValue, stated_value

REACH = 200  # characters on either side of a name
LONGEST_ROW = 4_000

_BRACKET = r"(?:[ \t]{0,9}(?:\[[^\]\n]{0,20}\]|\([^)\n]{0,20}\)))"
_EQUALS = re.compile(rf"""["']?({_BRACKET})?[ \t.]{{0,120}}(?::=|=>|=(?!=)|:(?!:))""")
_LABEL = re.compile(rf"""((?:[^\W\d][\w.()/-]{{0,40}} ?){{1,4}}?)["']?{_BRACKET}?[ \t.]{{0,120}}$""")
_GIVES_NUMBER = re.compile(r"""(?::=|=>|=|:)\s{0,120}["'\[]?[-+]?\.?\d""")
_PAIR = re.compile(rf"[ \t]*({NUMERAL}|{NO_NUMBER})[ \t]+([^\W\d][^\s,;#]*){_BRACKET}?[ \t]*[,;]?")
_CELL = re.compile(rf"{NUMERAL}|{NO_NUMBER}")
_TIME = r"\d{4}[-/]\d\d[-/]\d\dt?|\d\d?:\d\d(?::\d\d)?(?:[.,]\d+)?(?:z|[+-]\d\d:?\d\d)?"
_SAYS_NOTHING = re.compile(rf"{_TIME}|\b(?:info|notice|log|results?|outputs?|converged)\b")
_NO_QUALIFIER = re.compile(rf"(?:\b(?:final|debug|trace|warn|warning|error|and)|[=:] *{NUMERAL} *[^\s=:]+)\s+$")
_QUALIFIER = re.compile(r"(?:(?<![\w.])[^\W\d][\w']*\s+|[\w)] *[*/+^] *)$")
_ENDS_A_PHRASE = re.compile(
    r"[=:,;{|]|(?<![\w(])[-+.]*\d[^\s,;]*(?: [^\s=:,;]+(?= +\w))?|  +(?=\w)|\](?= \w)|\bINFO |\bRESULT "
)
_COUNTER = re.compile(r"it|iter\w*|step|t|time|cycle|epoch")


class Form(NamedTuple):
    """What surrounds a statement's name and number, with every other number as `#`."""

    before: str = ""  # without a time or a word such as INFO
    after: str = ""
    unit: str = ""
    depth: int = 0  # the indentation, or the nesting in JSON


class Statement(NamedTuple):
    position: int  # of the text that holds the value
    value: StatedValue
    form: Form | None  # None if the name is only the end of a longer label, as in `lumped mass`


class Log:
    """`names` are the declared outputs."""

    def __init__(self, text: str, names: tuple[str, ...]) -> None:
        self.text, self._names = text, names
        self._declared = tuple(sorted({_folded(name) for name in names}, key=lambda name: (-len(name), name)))
        self.titles: dict[str, None] = {}  # the other names in the headers and lines of pairs that have been read

    @cached_property
    def _lower(self) -> str:
        return self.text.replace("\u0130", "I").lower()  # of the same length

    def line_at(self, position: int) -> str:
        begin = max(self.text.rfind("\n", max(position - 80, 0), position) + 1, position - 80)
        return self.text[begin : position + 120].partition("\n")[0].strip()

    def line_number(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def mentions(self, name: str) -> Iterator[tuple[int, int]]:
        """Where the name stands as a whole word, from the end of the log on. Letter case counts only between
        declared names that differ in nothing else."""
        text, spelt = (self.text, name) if self._has_namesake(name) else (self._lower, _folded(name))
        first, end = (spelt.split() or [spelt])[0], len(text)
        while first and (begin := text.rfind(first, 0, end)) >= 0:
            end = begin + len(first) - 1
            if found := _whole(spelt).match(text, begin):
                yield found.span()

    def statements(self, name: str) -> Iterator[Statement]:
        """From the last to the first."""
        in_text = (self._statement(name, *span) for span in self.mentions(name) if not self._is_in_object(span[0]))
        is_exact = self._has_namesake(name)
        in_json = [each for spelt, each in self._objects[1].get(_folded(name), ()) if spelt == name or not is_exact]
        return merge(filter(None, in_text), reversed(in_json), key=lambda each: -each.position)

    def labels(self, reach: int) -> Iterator[str]:
        """What the first and the last `reach` characters seem to give numbers for, the last first."""
        size = len(self.text)
        for begin, end in ((max(size - reach, 0), size), (0, min(reach, max(size - reach, 0)))):
            for found in reversed(list(_GIVES_NUMBER.finditer(self.text, begin, end))):
                before = self.text[max(found.start() - REACH, 0) : found.start()].rpartition("\n")[2]
                if label := _label_in(_ENDS_A_PHRASE.split(before)[-1]):
                    yield label

    @cached_property
    def _objects(self) -> tuple[list[int], dict[str, list[tuple[str, Statement]]]]:
        """Where JSON objects begin and end; and by name, the keys that are the least nested in each."""
        edges, by_name = [], defaultdict(list)
        for each in json_objects(self.text) if "{" in self.text else ():
            spans = [(each.begin, each.end)] if each.is_closed else [(k.position, k.position + 2) for k in each.keys]
            edges += [edge for span in spans for edge in span] if each.keys else []
            before, keys = _outline(self._before(each.begin)), defaultdict(list)
            for key in each.keys:
                keys[key.name].append(key)
            for name, alike in keys.items():
                depth = min(len(key.path) for key in alike)
                *others, key = (key for key in alike if len(key.path) == depth)
                value = stated_value(key.value)
                if not each.is_closed or any(other.value.strip() != key.value.strip() for other in others):
                    fault = "is one of several in its JSON object" if each.is_closed else "is in JSON that is cut off"
                    value = StatedValue(math.nan, fault=fault)
                form = Form(" ".join([before, *key.path]).strip(), depth=depth)
                by_name[_folded(name)].append((name, Statement(key.position, value, form)))
        return edges, by_name

    def _has_namesake(self, name: str) -> bool:
        return any(other != name and _folded(other) == _folded(name) for other in self._names)

    def _is_in_object(self, position: int) -> bool:
        return bisect_right(self._objects[0], position) % 2 == 1

    def _before(self, position: int) -> str:
        return self._lower[max(position - REACH, 0) : position].rpartition("\n")[2]

    def _statement(self, name: str, begin: int, end: int) -> Statement | None:
        before = self._before(begin)
        longer = (other for other in self._declared if other.endswith(f" {_folded(name)}"))
        if any(" ".join((before + self._lower[begin:end]).split()).endswith(other) for other in longer):
            return None  # it is the end of another output's name
        if not (equals := _EQUALS.match(self.text, end)):
            return self._in_line(name, begin)
        value = stated_value(self.text[equals.end() : equals.end() + REACH].partition("\n")[0])
        bracket = (equals[1] or "").strip()
        form = None if re.fullmatch(r".[\d, ]+.", bracket) else _form(before, value.rest.lower(), self._declared)
        if form is not None and (bracket or len(name) <= 2):  # M and m are seldom the same quantity
            spelling = self.text[begin:end] if len(name) <= 2 and self.text[begin:end] != name else ""
            form = form._replace(after=f"{form.after} {bracket} {spelling}".strip())
        return Statement(begin, value, form)

    def _in_line(self, name: str, position: int) -> Statement | None:
        begin = self.text.rfind("\n", max(position - LONGEST_ROW, 0), position) + 1
        end = self.text.find("\n", position, position + LONGEST_ROW)
        end = len(self.text) if end < 0 else end
        if end - begin > LONGEST_ROW:
            return None
        return self._in_pairs(name, begin, end, position) or self._under_title(name, begin, end)

    def _in_pairs(self, name: str, begin: int, end: int, position: int) -> Statement | None:
        line = self._lower[begin:end].partition("#")[0].rstrip(". \t")
        for each in (each for each in self._declared if " " in each):
            line = line.replace(each, each.replace(" ", "\0"))
        prefix = re.match(r"(?:.*(?::(?!\d)|\](?= *[-+.\d])|\b(?:info|results?|final)\b))?", line[: position - begin])
        start = place = prefix.end() if prefix else 0
        pairs = {}
        while place < len(line) and (pair := _PAIR.match(line, place)):
            pairs[pair[2].replace("\0", " ")], place = pair[1], pair.end()
        if place < len(line) or _folded(name) not in pairs:
            return None
        self.titles |= dict.fromkeys(pairs)
        return Statement(position, stated_value(pairs[_folded(name)]), Form(_outline(line[:start]), "pairs"))

    def _under_title(self, name: str, begin: int, end: int) -> Statement | None:
        header = self.text[begin:end].strip("#%| \t")
        separator = next((sign for sign in ";|\t," if sign in header), None)
        titles = _cells(re.sub(r" {1,9}([\[(])", r"\1", header), separator)
        titles = [each if _folded(each) in self._declared else re.sub(rf"{_BRACKET}$", "", each) for each in titles]
        columns = [k for k, each in enumerate(titles) if each == name] or [
            k for k, each in enumerate(titles) if _folded(each) == _folded(name)
        ]
        declared = sum(_folded(each) in self._declared for each in titles)
        if len(columns) != 1 or any(map(_CELL.fullmatch, titles)) or not (separator or declared >= min(2, len(titles))):
            return None  # a sentence that mentions the name
        is_history = declared == len(titles) or _COUNTER.fullmatch(titles[0].lower())
        found: Statement | None = None
        for position, cells in self._rows(end + 1, separator):
            value = stated_value(cells[columns[0]]) if len(cells) == len(titles) else None
            if value is None and found is None:
                return None
            if value is None or (found and not is_history and value != found.value):
                fault = "is in a row that does not fit its header" if value is None else "is one of several in a table"
                return Statement(position, StatedValue(math.nan, fault=fault), Form(after="table"))
            found = Statement(position, value, Form(after="table"))
        self.titles |= dict.fromkeys(titles if found else ())
        return found

    def _rows(self, position: int, separator: str | None) -> Iterator[tuple[int, list[str]]]:
        """The lines from here on that are mostly numbers. A rule under the header is passed over."""
        is_first = True
        while line := self.text[position : position + LONGEST_ROW].partition("\n")[0]:
            cells = _cells(line.strip("| "), separator if separator and separator in line else None)
            if not (is_first and re.fullmatch(r"[-=+|: \t]+", line)):
                if not cells or 2 * sum(bool(_CELL.fullmatch(each)) for each in cells) < len(cells):
                    return
                yield position, cells
            position, is_first = position + len(line) + 1, False


def _folded(name: str) -> str:
    return " ".join(name.replace("\u0130", "I").lower().split())


def _cells(line: str, separator: str | None) -> list[str]:
    return [each.strip().strip("\"'") for each in line.rstrip(",; \t").split(separator)]


@lru_cache(4096)
def _whole(name: str) -> re.Pattern[str]:
    return re.compile(r"(?<!\w)(?<!\w[-./])" + r"[ \t]{1,20}".join(map(re.escape, name.split())) + r"(?!\w|[-./]\w)")


@lru_cache(4096)
def _label_in(text: str) -> str | None:
    found = _LABEL.fullmatch(text.lstrip(" \t\"'[*#>-").rstrip())
    return found[1].strip(" .") if found else None


def _outline(text: str) -> str:
    """Its words, with each number as `#`."""
    return " ".join(re.findall(r"#|[^\W\d]+", re.sub(NUMERAL, "#", _SAYS_NOTHING.sub("", text.replace("#", "")))))


@lru_cache(4096)
def _form(before: str, after: str, declared: tuple[str, ...]) -> Form | None:
    """Of `name = value`, from the rest of its line."""
    if _QUALIFIER.search(words := _SAYS_NOTHING.sub(":", before)) and not _NO_QUALIFIER.search(words):
        return None
    outputs = (
        rf"(?<!\w)(?:{'|'.join(map(re.escape, declared))}){_BRACKET}? *[=:] *{NUMERAL}(?: [^\s,;]+(?=[,;]| $)|[^\s,;]*)"
    )
    after = re.split(r"[,;]|[^\s=:]+\s*[=:]", after)[0]
    unit = re.match(r"\s*([^\s()\[\]\d.][^\s.]*)?", after := _SAYS_NOTHING.sub("", after))
    assert unit is not None
    depth = len(before) - len(before.lstrip())
    return Form(_outline(re.sub(outputs, "", before)), _outline(after[unit.end() :]), unit[1] or "", depth)
