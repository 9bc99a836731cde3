"""The control loop: sensors are sampled on a fixed period, and each sample wants a command by a deadline.

The control law is PID in fixed point, so that good replicas agree bit for bit. It has memory: a sample that
is lost, applied twice or applied out of turn shows in later commands.
"""

import struct
from random import Random

from pydantic import Field

from faultinject.spec import PositiveDuration
from faultinject.units import MS
from fts.machine.component import numbered
from fts.machine.message import Value
from fts.workloads.hosted import HostedWorkload

_MEMORY = struct.Struct(">qq")  # the integral of the error, and the last error
_FULL_SCALE = 2**20
_PROPORTIONAL, _INTEGRAL, _DERIVATIVE, _UNITY = 384, 16, 128, 256
_STEP, _SAMPLES_A_STEP, _LAG, _NOISE = 20_000, 100, 0.9, 200


def _limited(value: int) -> int:
    return max(-_FULL_SCALE, min(_FULL_SCALE, value))


class ControlLoop(HostedWorkload):
    """A periodic controller: each sensor sample wants an actuator command by its deadline."""

    deadline: PositiveDuration = 100 * MS
    """A right command after this long is late."""
    loops: int = Field(1, ge=1, le=64)
    """Independent controllers, which are sampled in turn. Each is a unit of service."""

    @property
    def units(self) -> tuple[str, ...]:
        return numbered("loop", self.loops)

    def arrival_ns(self, index: int, random: Random) -> int:
        return round((index + 0.5) * self.interval_ns)

    def draw(self, index: int, random: Random) -> tuple[str, Value]:
        """The set point is a square wave, which the noisy sensor follows with a lag."""
        sample, loop = divmod(index, self.loops)
        step, since = divmod(sample, _SAMPLES_A_STEP)
        wanted = -_STEP if step % 2 else _STEP
        sensed = round(wanted * (1 - 2 * _LAG**since) + random.gauss(0, _NOISE))
        return f"loop{loop}", ("sample", wanted, sensed)

    def initial_data(self) -> bytes:
        return _MEMORY.pack(0, 0)

    def apply(self, data: memoryview, operation: Value) -> Value:
        _, wanted, sensed = operation
        integral, last_error = _MEMORY.unpack(data)
        error = _limited(wanted - sensed)
        integral = _limited(integral + error)  # against wind-up
        _MEMORY.pack_into(data, 0, integral, error)
        command = _PROPORTIONAL * error + _INTEGRAL * integral + _DERIVATIVE * (error - last_error)
        return _limited(command // _UNITY)
