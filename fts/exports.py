"""Lazy imports for a public module, read from its `if TYPE_CHECKING:` block: one list serves both."""

import re
import sys
from collections.abc import Callable
from importlib import import_module

_EXPORT = re.compile(r"^    from ([\w.]+) import (\w+) as \2$", re.MULTILINE)


def lazy_exports(package: str, init_file: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`."""
    with open(init_file, encoding="utf-8") as source:
        homes = {name: module for module, name in _EXPORT.findall(source.read())}

    def get(name: str) -> object:
        if name == "__all__":
            return sorted(homes)
        if name not in homes:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        home = import_module(homes[name])
        value = vars(home)[name] if name in vars(home) else import_module(f"{homes[name]}.{name}")
        setattr(sys.modules[package], name, value)
        return value

    return get, lambda: sorted(homes)
