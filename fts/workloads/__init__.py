"""Workloads: the clients that ask, and the fault-free references that know the right answers."""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports

if TYPE_CHECKING:
    from random import Random as Random

    from fts.results import binomial as binomial
    from fts.workloads.blocks import BlockStore as BlockStore
    from fts.workloads.control import ControlLoop as ControlLoop
    from fts.workloads.ledger import Ledger as Ledger
    from fts.workloads.service import SavedReplies as SavedReplies
    from fts.workloads.stamps import same as same
    from fts.workloads.workload import Call as Call
    from fts.workloads.workload import Reference as Reference
    from fts.workloads.workload import Workload as Workload
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
