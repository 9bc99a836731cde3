"""fts runs fault-tolerant protocols, breaks them, and measures what they achieve.

The public interface is the names below, and those that `machine`, `options`, `typing` and `workloads` list in
the same way. Each is imported when first used, so that `import fts` is free.
"""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports
from fts.version import __version__ as __version__

if TYPE_CHECKING:
    from faultinject.faults import Fault as Fault
    from faultinject.hazards import Hazard as Hazard
    from faultinject.units import HOUR as HOUR
    from faultinject.units import MS as MS
    from faultinject.units import SECOND as SECOND
    from faultinject.units import US as US
    from fts import machine as machine
    from fts import options as options
    from fts import typing as typing
    from fts import workloads as workloads
    from fts.architecture import Architecture as Architecture
    from fts.architecture import Blueprint as Blueprint
    from fts.architecture import Needs as Needs
    from fts.architecture import Promise as Promise
    from fts.errors import InputError as InputError
    from fts.errors import NodeError as NodeError
    from fts.errors import RunError as RunError
    from fts.machine import disk as disk
    from fts.machine import memory as memory
    from fts.machine.bus import Bus as Bus
    from fts.machine.component import numbered as numbered
    from fts.machine.disk import Disk as Disk
    from fts.machine.memory import Memory as Memory
    from fts.machine.message import DIRECT as DIRECT
    from fts.machine.message import Message as Message
    from fts.machine.message import Value as Value
    from fts.machine.node import Node as Node
    from fts.machine.node import handles as handles
    from fts.machine.processor import Processor as Processor
    from fts.machine.tasks import Lock as Lock
    from fts.machine.tasks import Signal as Signal
    from fts.recovery.walker import Recovery as Recovery
    from fts.reliability.allocation.optimize import optimize as optimize
    from fts.reliability.analysis import analyze as analyze
    from fts.reliability.fitting.fit import fit as fit
    from fts.report.export import write_report as write_report
    from fts.results import Estimate as Estimate
    from fts.runtime.live.agent import agent as agent
    from fts.runtime.live.keys import keygen as keygen
    from fts.scenario.catalogue import catalogue as catalogue
    from fts.scenario.catalogue import describe as describe
    from fts.scenario.catalogue import init as init
    from fts.scenario.loading import load_scenario as load_scenario
    from fts.scenario.scenario import Scenario as Scenario
    from fts.scenario.schemas import schema as schema
    from fts.studies.campaign.campaign import campaign as campaign
    from fts.studies.check.check import check as check
    from fts.studies.compare.compare import compare as compare
    from fts.studies.lifetime.lifetime import lifetime as lifetime
    from fts.studies.replay import replay as replay
    from fts.trial.parity import parity as parity
    from fts.trial.run import run as run
    from fts.trial.run import run_live as run_live
    from fts.workloads.hosted import HostedWorkload as HostedWorkload
    from fts.workloads.service import Service as Service
    from fts.workloads.stub import CLIENT as CLIENT
    from fts.workloads.stub import Reply as Reply
    from fts.workloads.stub import Stub as Stub
    from fts.workloads.workload import Refusal as Refusal
    from fts.workloads.workload import Request as Request
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
