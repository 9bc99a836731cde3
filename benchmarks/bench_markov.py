"""A chain that cannot be lumped, against stormpy: 17 different parts share one repair crew by priority.

Each side builds the chain, and finds the chance of being down at 1000 h and in the long run, in a process of
its own. The system is down while three parts or more are.
"""

import importlib.util
import json
import math
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.measure import Row, best_seconds

PARTS, HOURS = 17, 1000.0
FAILURE = [1e-4 * (1 + n) for n in range(PARTS)]
REPAIR = [0.1 + 0.01 * n for n in range(PARTS)]


def on_fts() -> list[float]:
    from faultinject.laws import Law
    from fts.reliability.markov.generate import generate
    from fts.reliability.structure import at_least
    from fts.reliability.system import Part, System

    parts = tuple(Part(f"p{n}", Law(rate=FAILURE[n]), Law(rate=REPAIR[n])) for n in range(PARTS))
    built = generate(System(parts, at_least(PARTS - 2, [part.name for part in parts]), crews=1))
    assert len(built.chain) == 2**PARTS
    return [built.chain.distribution(HOURS) @ built.down, built.chain.steady_state() @ built.down]


def on_storm() -> list[float]:
    import stormpy

    lines = ["ctmc", "module parts", *(f"f{n} : [0..1] init 0;" for n in range(PARTS))]
    for n in range(PARTS):
        first_in_line = " & ".join([f"f{n}=1", *(f"f{other}=0" for other in range(n))])
        lines.append(f"<> f{n}=0 -> {FAILURE[n]!r} : (f{n}'=1);")
        lines.append(f"<> {first_in_line} -> {REPAIR[n]!r} : (f{n}'=0);")
    lines += ["endmodule", f'label "down" = {"+".join(f"f{n}" for n in range(PARTS))} >= 3;']
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "crew.sm")
        path.write_text("\n".join(lines))
        program = stormpy.parse_prism_program(str(path))
    questions = stormpy.parse_properties(f'P=? [F[{HOURS},{HOURS}] "down"]; LRA=? ["down"]', program)
    model = stormpy.build_model(program, questions)
    assert model.nr_states == 2**PARTS
    answers = (stormpy.model_checking(model, each, only_initial_states=True) for each in questions)
    return [answer.get_value(model.initial_states[0]) for answer in answers]


def measure(contender: Callable[[], list[float]]) -> tuple[list[float], float, float]:
    """Answers, CPU seconds and peak gigabytes. The first call, which imports and compiles, is not timed."""
    command = [sys.executable, "-m", "benchmarks.bench_markov", contender.__name__]
    one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return tuple(json.loads(subprocess.check_output(command, env=one_core).splitlines()[-1]))


def rows() -> Iterator[Row]:
    answers, seconds, gigabytes = measure(on_fts)
    what = "131,072 states: build, transient and steady, speed over stormpy"
    if importlib.util.find_spec("stormpy"):
        expected, theirs, _ = measure(on_storm)
        assert all(math.isclose(*pair, rel_tol=1e-3) for pair in zip(answers, expected, strict=True))
        yield Row(what, theirs / seconds, f"{seconds:.2f} s and {theirs:.2f} s", at_least=2)
    else:
        yield Row(what, math.nan, f"{seconds:.2f} s; stormpy is missing; install the 'bench' extra")
    yield Row("131,072 states: peak memory, GB", gigabytes, at_most=1)


if __name__ == "__main__":
    run = {"on_fts": on_fts, "on_storm": on_storm}[sys.argv[1]]
    found, (best,) = run(), best_seconds(run, rounds=2)
    print(json.dumps([found, best, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9]))
