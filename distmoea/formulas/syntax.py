"""The text of a formula as a syntax tree, and refusals that point to a place in that text."""

import ast
import keyword
import re
import warnings
from typing import Any

from distmoea.support.errors import InputError
from distmoea.support.settings import brief

MOST_CHARACTERS = 10_000
_OWN_WORDS = {"and", "or", "not", "if", "else", "in", "True", "False"}
_RESERVED = re.compile(rf"\b(?:{'|'.join(sorted(set(keyword.kwlist) - _OWN_WORDS))})\b")
_OUTSIDE_QUOTES = re.compile(r"""'[^']*'|"[^"]*"|([#\\\0\ud800-\udfff])""")
_SYNTAX_HINTS = {
    r"(?<![=!<>])=(?!=)": "compare with ==, and leave out the formula's own name",
    r"&&|\|\||!(?!=)": "write and, or, not",
    r"[{}]": "write names without braces",
    r"(?<![\w.])[\d.]+ *(?![eE][-+]?\d|and|or|if|else|in|not)[^\W\d]": "write * between factors, and no units",
}


class Syntax:
    """Words that Python reserves, such as `yield` and `lambda`, are ordinary names here."""

    def __init__(self, text: Any) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f'expected arithmetic in quotes, such as "height / 2", got {brief(text)}')
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"it has {len(text):,} characters, and the most is {MOST_CHARACTERS:,}; split it")
        self.text = re.sub(r"\s", " ", text).strip().replace("\u2212", "-")
        self.tree = self._parsed()
        self._bytes = self.text.encode()
        functions = {id(node.func) for node in ast.walk(self.tree) if isinstance(node, ast.Call)}
        names = []
        for node in ast.walk(self.tree):
            if isinstance(node, ast.Name):
                node.id = self.piece(node)  # as it was typed; Python would turn a micro sign into a mu
                names += [] if id(node) in functions else [(node.col_offset, node.id)]
        self.names = tuple(dict.fromkeys(name for _, name in sorted(names)))

    def _parsed(self) -> ast.expr:
        for found in _OUTSIDE_QUOTES.finditer(self.text):
            if found[1]:
                raise InputError(f"character {found.start() + 1} of {brief(self.text)}: remove the {found[1]!r}")
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(_RESERVED.sub(lambda found: "_" * len(found[0]), self.text), mode="eval").body
        except SyntaxError as error:
            hint = next((hint for slip, hint in _SYNTAX_HINTS.items() if re.search(slip, self.text)), "correct it")
            place = min(error.offset or len(self.text), len(self.text))
            raise InputError(f"character {place} of {brief(self.text)}: {error.msg.split('.')[0]}; {hint}") from None
        except (ValueError, RecursionError, MemoryError):
            raise InputError(f"{brief(self.text)} is nested too deeply, or is not text; split it") from None

    def piece(self, node: ast.expr) -> str:
        return self._bytes[node.col_offset : node.end_col_offset].decode()

    def refusal(self, node: ast.expr, why: str) -> InputError:
        place = len(self._bytes[: node.col_offset].decode()) + 1
        return InputError(f"character {place} of {brief(self.text)}: {brief(self.piece(node))} {why}")

    def normalised(self) -> str:
        """The same for texts that differ only in spaces and in needless parentheses."""
        is_plain = len(self.text) < 500 and not _RESERVED.search(self.text)
        return ast.unparse(self.tree) if is_plain else " ".join(self.text.split())
