"""A user's function, held to a number of lines so that it ends, and at the same point on any host."""

import inspect
import opcode
import sys
import weakref
from collections.abc import Callable, Sequence
from functools import partial
from types import FrameType
from typing import Any

from fts.machine.message import Value
from fts.plugins import import_object

_JUMP_TO_ITSELF = bytes((opcode.opmap["JUMP_BACKWARD"], 1))
"""`while True: pass` on one line, which starts no new line as it turns."""


class _Overrun(BaseException):
    """Not an `Exception`, so that the function's own `except Exception` does not swallow it."""


class _Meter:
    """A trace function that counts lines. Imports are free: only the first call would pay for them."""

    def __init__(self, lines: int) -> None:
        self.left = lines
        self.caller: FrameType | None = None
        self._importing = False

    def enter(self, frame: FrameType, event: str, argument: object) -> Any:
        if self._importing:
            return None
        self._importing = frame.f_code.co_name == "_find_and_load"
        frame.f_trace_opcodes = _JUMP_TO_ITSELF in frame.f_code.co_code
        return self._await_import if self._importing else self._count

    def _await_import(self, frame: FrameType, event: str, argument: object) -> Any:
        self._importing = event != "return"
        return self._await_import

    def _count(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "line" or (
            event == "opcode" and frame.f_code.co_code.startswith(_JUMP_TO_ITSELF, frame.f_lasti)
        ):
            self.left -= 1
            if self.left < 0:
                raise self._overrun()
        return self._count

    def _overrun(self) -> _Overrun:
        """Raising it ends the tracing. If a bare `except` then drops it, the tracing must go on."""
        overrun = _Overrun()
        weakref.finalize(overrun, self._resume)
        return overrun

    def _resume(self) -> None:
        frames: list[FrameType] = []
        frame: FrameType | None = sys._getframe(2)
        while frame and frame is not self.caller:
            frames.append(frame)
            frame = frame.f_back
        if frame:
            for each in frames:
                each.f_trace = self._count
            sys.settrace(self.enter)


def _call_within(lines: int, function: Callable[..., Value], *arguments: Value) -> Value:
    meter, tracer = _Meter(lines), sys.gettrace()
    meter.caller = sys._getframe()
    sys.settrace(meter.enter)
    try:
        result = function(*arguments)
    except (Exception, KeyboardInterrupt):
        raise
    except SystemExit as error:
        raise RuntimeError("it tried to end the process") from error
    except BaseException:  # ours, or the watchdog's if its lines are slow ones
        meter.left = -1
    finally:
        meter.caller = None
        sys.settrace(tracer)
    if meter.left < 0:
        raise TimeoutError(f"it had not returned after {lines:,} lines")
    return result


def _fits(function: Callable[..., Value], parameters: Sequence[str]) -> bool:
    try:
        inspect.signature(function).bind(*parameters)
    except TypeError:
        return False
    except ValueError:  # some built-in functions do not tell
        pass
    return True


def load_function(
    reference: str, max_lines: int, parameters: Sequence[str] | None = None
) -> Callable[..., Value]:
    """The function `module:name`. A call that runs more lines of Python than this raises TimeoutError.

    One that cannot take the `parameters` is refused now, so that a mistake does not pass for a fault later.
    """
    function = import_object(reference)
    if not callable(function):
        raise ValueError(f"'{reference}' is not a function")
    if parameters is not None and not _fits(function, parameters):
        raise ValueError(f"'{reference}' cannot be called with ({', '.join(parameters)})")
    return partial(_call_within, max_lines, function)
