"""YAML as people type it, into plain data and the line of each value.

Only the syntax is ruamel's, or for a long text libyaml's. The values are built here from their events, so
that limits hold before anything grows, no tag runs code, and no name turns into a number, a date or a truth
value.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.reader import ReaderError

from faultinject.units import ambiguous_number, decimal_mark
from faultinject.words import Place, Word

MAX_BYTES = 8_000_000
MAX_DEPTH = 100
MAX_REPEATED = 200_000
"""Values that aliases may add."""

Event: TypeAlias = Any
"""Of either parser. Their classes have the same names and fields."""

_LONG = 50_000
"""Characters. libyaml is ten times as quick, but it parses YAML 1.1, so ruamel has the last word."""
_READ_OTHERWISE = re.compile(
    r"[\x85\u2028\u2029\ufeff]|[\[{,]\s*[:?]|:[,\]}?\[{]|(?:^|[\[{,]|[:?-] ) *(?:[&*][\w-]*[^\w\s,\]}-]|!)",
    re.MULTILINE | re.ASCII,
)
"""What both parsers may accept, but with different meanings."""
_EXCERPT_LINES = 20
_TAB_WIDTHS = (2, 4, 8)
_ODD_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u2060]")
_BULLET = re.compile(r"^([ \t]*)[\u2010-\u2015\u2212\u2022](?=\s)", re.MULTILINE)
_INDENT = re.compile(r"^(?:[ \t]|-(?=[ \t]))+", re.MULTILINE)
_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\xab\xbb"
_QUOTED = re.compile(f"[{_QUOTES}]([^{_QUOTES}]*)[{_QUOTES}\"']")
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}|0x[0-9a-fA-F]{1,80}")
_REAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}(?: ?[^\d.,eE].*)?")
_CONSTANTS = {"true": True, "false": False, "null": None}
_STANDARD_TAG = "tag:yaml.org,2002:"
_HARMLESS_TAGS = ("str", "int", "float", "bool", "null", "map", "seq")
_ADVICE = (
    (f"[{_QUOTES}]", 'write straight quotes, as in "cpu*"'),
    (r":\s+(?:[<>]|!=)", 'put a condition in quotes, as in ">= 0.8"'),
    (r"[:\[,]\s*[*%@`]", 'put a value that starts with a sign in quotes, as in "*"'),
    (r"^[\s-]*[\w ]+(?::\S|\s*[=\uff1a])", "write a colon and a space after a key, as in 'duration: 5 s'"),
    (r"^\s*-[^\s-]", "write a space after the '-' of a list"),
    (r'"[^"]*\\', "write a backslash between single quotes, or write / in its place"),
    (r"^[^{\[]*: [^{\[]*: ", "write one key a line, and put a text that holds ': ' in quotes"),
    (r"[{\['\"]", "see that each bracket and quote is closed, with commas between entries"),
    (r"", "write 'key: value', and indent entries that belong together alike"),
)


class BadYamlError(ValueError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


class Parsed(NamedTuple):
    data: Any
    lines: dict[Place, int]


class _Anchored(NamedTuple):
    value: object
    size: int
    depth: int


def parse_yaml(text: str) -> Parsed:
    text = _BULLET.sub(r"\1-", _ODD_SPACES.sub(" ", _INVISIBLE.sub("", text)))
    readings: list[Parsed] = []
    errors = []
    for untabbed in dict.fromkeys(_without_tabs(text, width) for width in _TAB_WIDTHS):
        try:
            readings.append(_read(untabbed))
        except BadYamlError as error:
            errors.append(error)
    if not readings:
        raise max(errors, key=lambda error: error.line)
    if any(other.data != readings[0].data for other in readings):
        line = text.count("\n", 0, text.index("\t")) + 1
        raise BadYamlError(line, "what this means depends on the width of a tab; indent with spaces")
    return readings[0]


def _without_tabs(text: str, width: int) -> str:
    if "\t" not in text:
        return text
    if not re.search(r"^(?:\t* |[ \t]*-[ \t])", text, re.MULTILINE):
        width = _TAB_WIDTHS[0]  # with tabs alone, every width reads alike
    return _INDENT.sub(lambda indent: indent[0].expandtabs(width), text).replace("\t", " ")


def _read_quickly(text: str) -> Parsed | None:
    """None where only ruamel can tell what it means."""
    import yaml

    if not yaml.__with_libyaml__ or _READ_OTHERWISE.search(text):
        return None
    try:
        return _Builder(yaml.parse(text, yaml.CBaseLoader)).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line
        excerpt = _excerpt(text, (error.context_mark.line if "flow" in str(error.context) else line), line)
    except (yaml.YAMLError, UnicodeError):
        return None
    try:
        _Builder(YAML(typ="safe", pure=True).parse(excerpt)).document()
    except MarkedYAMLError as error:
        if error.problem_mark.line == line:
            raise _bad_syntax(text, error) from None
    except (YAMLError, AssertionError, ValueError, OverflowError):
        pass
    return None


def _excerpt(text: str, first: int, last: int) -> str:
    """With only these lines, their neighbours and those that they are nested in. Each keeps its number."""
    lines, depth = text.split("\n", last + _EXCERPT_LINES)[: last + _EXCERPT_LINES], len(text)
    for number in reversed(range(max(0, first - _EXCERPT_LINES))):
        content = lines[number].lstrip(" ")
        if content[:1] not in ("", "#") and (indent := len(lines[number]) - len(content)) < depth:
            depth = indent
        else:
            lines[number] = ""
    return "\n".join(lines)


def _read(text: str) -> Parsed:
    if len(text) > _LONG and (parsed := _read_quickly(text)):
        return parsed
    try:
        return _Builder(YAML(typ="safe", pure=True).parse(text)).document()
    except MarkedYAMLError as error:
        raise _bad_syntax(text, error) from None
    except ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise BadYamlError(line, f"remove the control character U+{error.character:04X}") from None
    except BadYamlError:
        raise
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:  # a bad directive or escape
        raise BadYamlError(1, f"this is not valid YAML: {error}") from None


def _bad_syntax(text: str, error: MarkedYAMLError) -> BadYamlError:
    lines, line = text.split("\n"), error.problem_mark.line
    opened = error.context_mark.line if error.context_mark else line
    is_unclosed = re.search("flow|quoted|simple key", error.context or "")
    suspects = [*lines[line : line + 1], lines[opened if is_unclosed else max(0, line - 1)]]
    advice = next(advice for sign, advice in _ADVICE if any(re.search(sign, each) for each in suspects))
    begun = f" (in what starts on line {opened + 1})" if is_unclosed and opened != line else ""
    return BadYamlError(line + 1, f"this is not valid YAML: {error.problem}{begun}; {advice}")


def _kind(event: Event) -> str:
    return type(event).__name__


def _mistake(event: Event, problem: str) -> BadYamlError:
    return BadYamlError(event.start_mark.line + 1, problem)


def _is_plain(event: Event) -> bool:
    return _kind(event) == "ScalarEvent" and not event.style and event.tag != _STANDARD_TAG + "str"


def _cut_at_a_comma(before: Any, after: Any) -> bool:
    """Whether these may be the halves of a number such as `1,5 s`."""
    return (
        after.start_mark.index == before.end_mark.index + 1
        and _is_plain(before)
        and _is_plain(after)
        and before.value[-1:].isdecimal()
        and after.value[:1].isdecimal()
    )


def _unquoted(event: Event) -> str:
    if event.style == '"':  # JSON writes a rare character as two escapes
        try:
            return str(event.value.encode("utf-16", "surrogatepass").decode("utf-16"))
        except UnicodeError:
            raise _mistake(event, "an escape here stands for half a character; write the character") from None
    quoted = _QUOTED.fullmatch(event.value)
    return quoted[1].strip() if quoted and _is_plain(event) else str(event.value)


def _copy(value: object) -> object:
    if isinstance(value, dict):
        return {key: _copy(each) for key, each in value.items()}
    return [_copy(each) for each in value] if isinstance(value, list) else value


class _Builder:
    def __init__(self, stream: Iterator[Any]) -> None:
        self._stream = stream
        self._ahead: list[Any] = []
        self._lines: dict[Place, int] = {}
        self._anchors: dict[str, _Anchored] = {}
        self._size = self._repeated = self._deepest = 0
        self._nulls: list[Word] = []
        self._declared: set[str] = set()
        self._has_decimal_commas = False
        self._doubts: list[BadYamlError] = []
        """What is ambiguous only in a file that has decimal commas."""

    def _peek(self, skip: int = 0) -> Any:
        while len(self._ahead) <= skip:
            self._ahead.append(next(self._stream))
        return self._ahead[skip]

    def _take(self) -> Any:
        return self._ahead.pop(0) if self._ahead else next(self._stream)

    def document(self) -> Parsed:
        data, self._lines[()] = None, 1
        while _kind(event := self._take()) != "StreamEndEvent":
            if _kind(event) == "DocumentStartEvent" and getattr(self._peek(), "value", None) != "":
                if data is not None:
                    raise _mistake(event, "a second document starts here; put each in a file of its own")
                data = self._value((), self._peek())
        if self._has_decimal_commas and self._doubts:
            raise self._doubts[0]
        for word in self._nulls:
            word.value = str(word) if word in self._declared else None
        return Parsed(data, self._lines)

    def _value(self, place: Place, shown_at: Event) -> object:
        event, self._lines[place] = self._take(), shown_at.start_mark.line + 1
        if _kind(event) == "AliasEvent":
            return self._alias(event, place)
        if event.tag and event.tag.removeprefix(_STANDARD_TAG) not in _HARMLESS_TAGS:
            tag = event.tag.replace(_STANDARD_TAG, "!!")
            raise _mistake(event, f"'{tag}' is read as a YAML tag; remove it, or put the value in quotes")
        size, deepest, self._deepest = self._size, self._deepest, 0
        self._grow(event, 1, len(place))
        if _kind(event) == "ScalarEvent":
            value = self._scalar(event)
        elif _kind(event) == "SequenceStartEvent":
            value = self._list(place)
        else:
            value = self._mapping(place, event.flow_style)
        if event.anchor:
            self._anchors[event.anchor] = _Anchored(value, self._size - size, self._deepest - len(place))
        self._deepest = max(self._deepest, deepest)
        return value

    def _grow(self, event: Event, size: int, depth: int) -> None:
        self._size, self._deepest = self._size + size, max(self._deepest, depth)
        if depth > MAX_DEPTH:
            raise _mistake(event, f"this is nested past the limit of {MAX_DEPTH} levels")

    def _alias(self, event: Event, place: Place) -> object:
        if (anchored := self._anchors.get(event.anchor)) is None:
            name = event.anchor
            problem = f"'*{name}' is read as an alias, but nothing that ends before it is marked '&{name}'"
            raise _mistake(event, f'{problem}; if it is a pattern, write "*{name}"')
        self._repeated += anchored.size
        if self._repeated > MAX_REPEATED:
            raise _mistake(event, f"aliases repeat more than the limit of {MAX_REPEATED:,} values")
        self._grow(event, anchored.size, len(place) + anchored.depth)
        return _copy(anchored.value)

    def _scalar(self, event: Event) -> object:
        text = _unquoted(event)
        if not _is_plain(event) or text != event.value:
            return text
        if text in ("", "~"):
            return None
        self._size += len(text) // 100
        if "," in text and decimal_mark(text) == ",":
            self._has_decimal_commas = True
        if _THOUSANDS_OR_DECIMALS.fullmatch(text):
            self._doubts.append(_mistake(event, f"in a file with decimal commas, {ambiguous_number(text)}"))
        word = Word(text)
        if _INTEGER.fullmatch(text):
            word.value = int(text, 16 if "x" in text else 10)
        elif _REAL.fullmatch(text[:101]) and len(text) <= 100:
            word.value = float(text)
        elif text.lower() in _CONSTANTS:
            word.value = _CONSTANTS[text.lower()]
            self._nulls += [word] * (word.value is None)
            return word
        else:
            return text
        return word.value if str(word.value) == text else word

    def _list(self, place: Place) -> list[object]:
        items: list[object] = []
        cuts, before = [], None
        while _kind(event := self._peek()) != "SequenceEndEvent":
            if before and _cut_at_a_comma(before, event):
                cuts.append((before, event))
            item = self._value((*place, len(items)), event)
            if not (_is_plain(event) and event.value == ""):  # a lone '-' lists nothing
                items.append(str(item) if isinstance(item, Word) and item.value is None else item)
            before = event
        self._take()
        if cuts:
            whole, rest = cuts[0][0].value, cuts[0][1].value
            problem = f"'{whole},{rest}' may be one number or two; write {whole}.{rest} or {whole}, {rest}"
            if len(cuts) < len(items) - 1:  # other entries are set apart by a space
                raise _mistake(cuts[0][0], problem)
            self._doubts.append(_mistake(cuts[0][0], problem))
        return items

    def _mapping(self, place: Place, in_braces: bool) -> dict[str, object]:
        own: dict[str, object] = {}
        merged: dict[str, object] = {}
        while _kind(key := self._take()) != "MappingEndEvent":
            if _kind(key) != "ScalarEvent":
                raise _mistake(key, "a key is a single word or name; see that no bracket is doubled")
            name = _unquoted(key)
            if in_braces:
                self._mend_number(key)
            if name in own:
                raise _mistake(key, f"'{name}' is given twice; keep one")
            value = self._value((*place, name), key)
            if name == "<<" and _is_plain(key):
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise _mistake(key, "'<<' takes keys and values, as in '<<: *common'")
                    merged = other | merged
                continue
            own[name] = value
            self._declared.add(name)
            if name.lower() in ("id", "name") and isinstance(value, Word) and _is_plain(key):
                self._declared.add(value)
        return merged | own

    def _mend_number(self, key: Event) -> None:
        """To YAML, `{at: 1,5 s}` is `at: 1` and a key `5 s` that has no value."""
        value = self._peek()
        if ":" in key.value and _is_plain(key) and _is_plain(value) and not value.value:
            raise _mistake(key, f"write a space after the colon: {key.value.replace(':', ': ', 1)}")
        while _is_plain(value) and _cut_at_a_comma(value, self._peek(1)):
            if not _is_plain(self._peek(2)) or self._peek(2).value or len(value.value) > 100:
                return
            value.value, value.end_mark = f"{value.value},{self._ahead[1].value}", self._ahead[1].end_mark
            del self._ahead[1:3]
