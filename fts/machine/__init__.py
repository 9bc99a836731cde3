"""Nodes, messages, and the hardware that they run on. Nothing here does I/O: a `World` does it."""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports

if TYPE_CHECKING:
    from fts.machine.component import STOPPING as STOPPING
    from fts.machine.message import seal as seal
    from fts.machine.message import unseal as unseal
    from fts.machine.processor import Version as Version
    from fts.machine.router import Router as Router
    from fts.machine.router import Traffic as Traffic
    from fts.machine.tasks import Task as Task
    from fts.machine.user_code import load_function as load_function
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
