"""What `distmoea try` suggests when a command is not set up right."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from distmoea.files.text import decode_exactly
from distmoea.models.command.printed import Printed
from distmoea.models.command.templates import mentioned
from distmoea.models.model import Account, Entry, Signature

MOST_PASSED_OVER = 5  # lines shown for each output


def account_of(
    failure: str, printed: Printed | None, words: list[str], files: list[Entry], signature: Signature, used: set[str]
) -> Account:
    """`used` are the variables that reach the program through a formula."""
    sources, passed = {}, list[str]()
    for name, (stream, log, reading) in printed.found.items() if printed else ():
        if not reading.fault:
            sources[name] = f"{stream}, line {log.line_number(reading.position)}: {log.line_at(reading.position)!r}"
    for name in (name for name in signature.outputs if name not in signature.formulas):
        lines = islice(printed.passed_over(name) if printed else (), MOST_PASSED_OVER)
        passed += [f"  {name}: {stream}, line {number}: {line!r}" for stream, number, line in reversed(list(lines))]
    advice = [*_advice_on(failure), *_remarks_on(words, files, signature.space.names, used)]
    return Account(sources, ["Passed over:", *passed] if passed else [], advice)


def _advice_on(failure: str) -> Iterator[str]:
    if missing := re.match(r"the command gave no value for (.*?)(?:[,.] | \(did)", failure):
        yield (
            f"Have the program print `{missing[1]} = NUMBER`, or use the name that it prints. If it writes a file, "
            f"name that in `output`. Else add a pattern: patterns = {{ \"{missing[1]}\" = 'its label\\s+(\\S+)' }}"
        )
    elif re.search(r"(?i)no such file|not found|cannot (open|find)|can't open|not exist", failure):
        yield "The program runs in a new, empty folder. List each file that it reads in `files` or `templates`."


def _remarks_on(command: list[str], files: list[Entry], names: tuple[str, ...], used: set[str]) -> Iterator[str]:
    """On the variables that seem to reach the program by no way."""
    texts = [*command, *(_head(each.source) for each in files if each.is_template)]
    others = {each.place or each.source.name: _head(each.source) for each in files if not each.is_template}
    unreached = [name for name in names if name not in used and not any(name in mentioned(t, names) for t in texts)]
    code = (*command, *(text for name, text in others.items() if any(word.endswith(name) for word in command)))
    reads_input = any(re.search(r"stdin|\binput\(|\bread\b", text) for text in code)
    reads_input |= any("input.json" in text for text in (*texts, *others.values()))
    words = (word for text in texts for word in re.findall(r"\{([^{}:\n]{1,40})[:}]", text))
    braces = {word.casefold(): word for word in words if word not in names and word not in used}
    for name in unreached:
        remark = f"Remark: {name} is in no word of the command and in no template"
        if close := get_close_matches(name.casefold(), braces, n=1, cutoff=0.7):
            yield f"{remark}. Should {{{braces[close[0]]}}} be {{{name}}}?"
        elif holders := [file for file, text in others.items() if name in mentioned(text, names) and not reads_input]:
            yield f"{remark}. {holders[0]} holds {{{name}}}; list it in `templates` to have that filled in."
        elif not reads_input:
            yield f"{remark}. Unless the program reads standard input or input.json, put {{{name}}} where it belongs."


def _head(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return decode_exactly(file.read(1 << 24))[0]
