"""A config file to plain data, however it was saved, with the line of every key.

Every scalar stays text, so YAML's own guesses (1e-3 is text, `no` is false, 010 is octal) play
no part: the schema converts each value by what its key expects.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from stochosc.errors import InputError, Place
from stochosc.spreadsheets.decoding import UNDECODED, read_bytes, unicode_encoding

MAX_BYTES = 2_000_000
MAX_VALUES = 300_000
MAX_NESTING = 30

_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\x1a": "", "\ufeff": ""})


class Document:
    def __init__(self, path: Path, text: str | None = None) -> None:
        """Given a `text`, the path only names it in messages."""
        self.path = path
        self.lines: dict[Place, int] = {}
        self._values = 0
        text = _decode(path) if text is None else text
        try:
            # The C loader would overflow its stack on hostile nesting.
            root = yaml.compose(text, yaml.BaseLoader)
        except yaml.YAMLError as error:
            raise _syntax_error(path, text, error) from None
        except RecursionError:
            raise InputError(f"{path}: nested more than {MAX_NESTING} deep.") from None
        if root is None:
            raise InputError(f"{path} is empty; `stochosc init` writes a study to start from.")
        try:
            self.data = self._plain(root, ())
        except InputError as error:
            raise self.located(error) from None

    def located(self, error: InputError) -> InputError:
        """The error with this file's name and the line of its place, or of the nearest parent."""
        parents = (error.place[:depth] for depth in range(len(error.place), 0, -1))
        line = next((self.lines[place] for place in parents if place in self.lines), None)
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {error}")

    def _plain(self, node: yaml.Node, place: Place) -> Any:
        self._values += 1
        if self._values > MAX_VALUES or len(place) > MAX_NESTING:
            limits = f"{MAX_VALUES} values, nested {MAX_NESTING} deep"
            raise InputError(
                f"the config is past the limits ({limits}); check its aliases.", place[:3]
            )
        if node.tag.rpartition(":")[2] not in ("str", "seq", "map", "float", "int", "bool", "null"):
            raise InputError(f"a config is plain data; remove the tag {node.tag}.", place)
        if isinstance(node, yaml.SequenceNode):
            _refuse_decimal_commas(node.value, place)
            for index, item in enumerate(node.value):
                self.lines[(*place, index)] = item.start_mark.line + 1
            return [self._plain(item, (*place, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, place)
        if UNDECODED in node.value:
            raise InputError("this text is not UTF-8; save the file as UTF-8.", place)
        if node.style is None and node.value in ("", "~", "null", "Null", "NULL"):
            return None
        text = node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace").strip()
        return text[1:-1] if re.fullmatch("[“”„‘’].*[“”‘’]", text) else text

    def _mapping(self, node: yaml.MappingNode, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        before = None
        for key_node, value in node.value:
            key = self._plain(key_node, place)
            if not isinstance(key, str):
                raise InputError(
                    f"line {key_node.start_mark.line + 1} has a key that is no name.", place
                )
            if before and node.flow_style and value.value == "":
                _refuse_split_value(before[1], key_node, (*place, before[0]))
            first, self.lines[(*place, key)] = (
                self.lines.get((*place, key)),
                key_node.start_mark.line + 1,
            )
            if key in mapping:
                raise InputError(f"duplicate key, also on line {first}; remove one.", (*place, key))
            if key == "<<":
                for source in reversed(
                    value.value if isinstance(value, yaml.SequenceNode) else [value]
                ):
                    if not isinstance(inherited := self._plain(source, (*place, key)), dict):
                        raise InputError("only a mapping can be merged.", (*place, key))
                    merged |= inherited
            else:
                mapping[key] = self._plain(value, (*place, key))
            before = key, value
        return merged | mapping


def _decode(path: Path) -> str:
    content = read_bytes(path, MAX_BYTES)
    # A legacy code page cannot be told from its bytes. In a comment they do not matter; in a
    # value the replacement character is refused.
    text = content.decode(unicode_encoding(content), errors="replace").translate(_LOOKALIKES)
    text = re.sub("[\x80-\x9f\u2028\u2029]", UNDECODED, text)
    return (
        text.replace("\t", " ")
        if text.lstrip().startswith("{")
        else re.sub(r"(?<=\S)[ \t]*\t", " ", text)
    )


def _syntax_error(path: Path, text: str, error: yaml.YAMLError) -> InputError:
    mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
    problem = getattr(error, "problem", None) or "it is not text"
    where = f", line {mark.line + 1}" if mark else ""
    if mark and context and context.line != mark.line:
        problem += f" (in what starts on line {context.line + 1})"
    if mark and "\t" in text[mark.index - mark.column : mark.index + 1]:
        advice = "Indent with spaces, not tabs."
    else:
        advice = "Check the indentation and brackets, and put expressions in quotes."
    return InputError(f"{path}{where}: not valid YAML or JSON: {problem}. {advice}")


def _joined_by_comma(left: yaml.Node, right: yaml.Node) -> bool:
    """Whether these are the two halves of what may be one number with a decimal comma."""
    return (
        all(isinstance(node, yaml.ScalarNode) and node.style is None for node in (left, right))
        and right.start_mark.index == left.end_mark.index + 1
        and bool(re.fullmatch(r"[-+−]?\d+,\d+([eE][-+]?\d+)?", f"{left.value},{right.value}"))
    )


def _decimal_comma(left: yaml.Node, right: yaml.Node, place: Place) -> InputError:
    return InputError(
        f"'{left.value},{right.value}' looks like a decimal comma; "
        f"write {left.value}.{right.value}, "
        "or put a space after the comma if these are two numbers.",
        place,
    )


def _refuse_decimal_commas(items: list[yaml.Node], place: Place) -> None:
    """[0,1] is two numbers, but [0,05] and [0,1, 0,2] are not what they seem."""
    neighbours = list(zip(items, items[1:], strict=False))
    spaced = any(right.start_mark.index > left.end_mark.index + 1 for left, right in neighbours)
    for left, right in neighbours:
        if _joined_by_comma(left, right) and (spaced or re.match(r"0\d", right.value)):
            raise _decimal_comma(left, right, place)


def _refuse_split_value(value: yaml.Node, stray: yaml.Node, place: Place) -> None:
    """Between braces an unquoted comma ends a value, and the rest becomes a key without one."""
    if _joined_by_comma(value, stray):
        raise _decimal_comma(value, stray, place)
    if isinstance(value, yaml.ScalarNode) and value.value.count("(") > value.value.count(")"):
        raise InputError("an expression with a comma needs quotes around it.", place)
