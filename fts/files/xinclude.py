"""XML files with their `xi:include` elements replaced. Only files of this machine are ever opened."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from fts.errors import InputError
from fts.files.text import MAX_BYTES, read_text
from fts.files.xml import Element, parse_xml

MAX_FILES = 2_000

_NAMESPACES = ("http://www.w3.org/2001/XInclude", "http://www.w3.org/2003/XInclude")
_LOCAL_URL = re.compile(r"^file:(//(localhost)?(?=/)|(?!//))", re.IGNORECASE)
_REMOTE = re.compile(r"[a-z][a-z0-9+.-]+:|[/\\]{2}", re.IGNORECASE)
_STEP = re.compile(
    r"""(//?)(\*|[\w.-]+)(?:\[(?:([1-9]\d{0,8})|@([\w-]+)\s*=\s*(?:'([^']*)'|"([^"]*)"))\])?"""
)
_MOST_STEPS = 10


class XmlFiles:
    """The files of one model, which share the limits. A file counts each time that it is read."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self._files = self._characters = 0
        self._open: list[Path] = []

    def read(self, path: Path) -> Element:
        if len(roots := self._read(path, 0, path)) != 1:
            raise InputError(f"{path}: its includes leave {len(roots)} elements at the top, not one")
        return roots[0]

    def _read(self, path: Path, depth: int, asker: object) -> list[Element]:
        text = read_text(path)
        self._files += 1
        self._characters += len(text)
        if self._files > MAX_FILES or self._characters > MAX_BYTES:
            limit = f"{MAX_FILES:,} files" if self._files > MAX_FILES else f"{MAX_BYTES / 1e6:g} MB"
            raise InputError(f"{asker}: with {path.name}, the model passes the limit of {limit} in all")
        root = parse_xml(text, str(path), depth)
        if "XInclude" not in text and "<xi:" not in text:
            return [root]
        self._open.append(Path(os.path.realpath(path)))
        expanded = self._expand([root], depth + 1, {"xi": _NAMESPACES[0]})
        self._open.pop()
        return expanded

    def _expand(self, elements: list[Element], depth: int, inherited: dict[str, str]) -> list[Element]:
        """`inherited` has the namespace of each prefix, and any `xml:base`."""
        expanded = []
        for element in elements:
            scope = inherited | {
                key.removeprefix("xmlns").removeprefix(":"): value
                for key, value in element.attributes.items()
                if key.startswith(("xmlns", "xml:base"))
            }
            prefix, _, tag = element.tag.rpartition(":")
            if tag == "include" and scope.get(prefix) in _NAMESPACES:
                expanded += self._include(element, depth, scope)
            else:
                element.children = self._expand(element.children, depth + 1, scope)
                expanded.append(element)
        return expanded

    def _include(self, include: Element, depth: int, scope: dict[str, str]) -> list[Element]:
        _check(include, scope)
        path = _local_path(include)
        if include.children and not os.path.exists(path):
            self.notes.append(f"{include.place}: there is no file {path}, so its fallback was read.")
            return self._expand(include.children[0].children, depth + 1, scope)
        if not os.path.isfile(path):
            problem = "is not a plain file" if os.path.exists(path) else "does not exist"
            raise include.error(f"the included file {path} {problem}")
        if (real := Path(os.path.realpath(path))) in self._open:
            cycle = [*self._open[self._open.index(real) :], real]
            raise include.error(f"the includes form a cycle: {' -> '.join(each.name for each in cycle)}")
        roots = self._read(path, depth, include.place)
        return _pointed_at(include, roots) if "xpointer" in include.attributes else roots


def _check(include: Element, scope: dict[str, str]) -> None:
    for key, value in include.attributes.items():
        if not (key in ("href", "xpointer") or key.startswith("xmlns") or (key, value) == ("parse", "xml")):
            raise include.error(f'<{include.tag}> with {key}="{value}" is not supported')
    if "xml:base" in scope:
        raise include.error(f"<{include.tag}> under xml:base is not supported; write the whole path in href")
    fallback = include.tag.removesuffix("include") + "fallback"
    if include.text or [each.tag for each in include.children] not in ([], [fallback]):
        raise include.error(f"<{include.tag}> can hold nothing but one <{fallback}>")


def _local_path(include: Element) -> Path:
    href = include.attribute("href")
    name = unquote(_LOCAL_URL.sub("", href)).replace("\\", "/")
    if _REMOTE.match(name):
        raise include.error(
            f"'{href}' is not a local file, and fts fetches nothing; save it beside the model"
        )
    if not name or "\0" in name:
        raise include.error(f"<{include.tag}> needs the name of a file in href")
    return Path(include.source).parent / name


def _pointed_at(include: Element, roots: list[Element]) -> list[Element]:
    pointer, path = include.attribute("xpointer"), ""
    if numbered := re.fullmatch(r"element\(((?:/\d+)+)\)", pointer):
        path = re.sub(r"\d+", r"*[\g<0>]", numbered[1])
    elif named := re.fullmatch(r"xpointer\((.*)\)", pointer):
        path = named[1].strip()
    steps = _STEP.findall(path)
    if not 0 < len(steps) <= _MOST_STEPS or _STEP.sub("", path):
        examples = "xpointer(/opsa-mef/*), xpointer(//tag[@name='x']) or element(/1/2)"
        raise include.error(f"the pointer '{pointer}' is not supported; write one such as {examples}")
    found = [Element(include.source, include.line, "", {}, roots)]
    for axis, tag, position, key, *quoted in steps:
        parents = found if axis == "/" else dict.fromkeys(each for top in found for each in top.walk())
        found = []
        for parent in parents:
            fitting = [each for each in parent.children if tag in ("*", each.tag)]
            if key:
                fitting = [each for each in fitting if each.attributes.get(key) == "".join(quoted)]
            found += fitting[int(position) - 1 : int(position)] if position else fitting
    if not found:
        raise include.error(f"the pointer '{pointer}' finds nothing in {include.attribute('href')}")
    chosen = set(found)
    if any(each in chosen for top in found for child in top.children for each in child.walk()):
        raise include.error(f"the pointer '{pointer}' finds elements that lie inside each other")
    return [each for root in roots for each in root.walk() if each in chosen]
