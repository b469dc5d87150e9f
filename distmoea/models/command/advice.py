"""What `distmoea try` suggests when a command is not set up right."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from distmoea.files.text import decode_exactly
from distmoea.models.command.templates import mentioned
from distmoea.support.places import locate


def advice_on(failure: str) -> Iterator[str]:
    if missing := re.match(r"the command gave no value for (.*?)[,.] ", failure):
        yield (
            f"Have the program print `{missing[1]} = NUMBER`, or use the name that it prints. If it writes a file, "
            f"name that in `output`. Else add a pattern: patterns = {{ \"{missing[1]}\" = 'its label\\s+(\\S+)' }}"
        )
    elif re.search(r"(?i)no such file|not found|cannot (open|find)|can't open|not exist", failure):
        yield "The program runs in a new, empty folder. List each file that it reads in `files` or `templates`."


def remarks_on(command: Any, scripts: list[str], names: tuple[str, ...]) -> Iterator[str]:
    """On the variables that seem to reach the program by no way."""
    texts = [*command.arguments, *(_head(locate(command.folder, name)) for name in command.templates)]
    others = {
        name: _head(locate(command.folder, name))
        for name in (*scripts, *command.files)
        if name not in command.templates
    }
    unreached = [name for name in names if not any(name in mentioned(text, names) for text in texts)]
    code = (*command.arguments, *(text for name, text in others.items() if name in command.arguments))
    reads_input = any(re.search(r"stdin|\binput\(|\bread\b", text) for text in code)
    reads_input |= any("input.json" in text for text in (*texts, *others.values()))
    words = (word for text in texts for word in re.findall(r"\{([^{}:\n]{1,40})[:}]", text))
    braces = {word.casefold(): word for word in words if word not in names}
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
