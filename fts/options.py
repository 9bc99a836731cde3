"""Types for the options of an architecture or a workload. A `Spec` is a nested group of them."""

from typing import TYPE_CHECKING

from fts.exports import lazy_exports

if TYPE_CHECKING:
    from faultinject.spec import Bandwidth as Bandwidth
    from faultinject.spec import Duration as Duration
    from faultinject.spec import PositiveDuration as PositiveDuration
    from faultinject.spec import PositiveRate as PositiveRate
    from faultinject.spec import Size as Size
    from faultinject.spec import Spec as Spec
else:
    __getattr__, __dir__ = lazy_exports(__name__, __file__)
