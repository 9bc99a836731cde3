"""Protocols with bugs planted on purpose. Each module lists scenarios for its own in `BUGS`."""

import importlib
import pkgutil


def planted_bugs():
    """Every bug's scenario, by the bug's name."""
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    return {name: scenario for module in modules for name, scenario in module.BUGS.items()}
