import sys

import pytest

from fts.machine.user_code import load_function

SOURCE = """
import sys

def counts(n):
    total = 0
    for _ in range(n):
        total += 1
    return total

def spins(n):
    while True: pass

def calls_on(n):
    while True:
        counts(3)

def swallows(n):
    while True:
        try:
            counts(30)
        except:
            pass

def gives_up(n):
    try:
        spins(n)
    except BaseException:
        return 0

def exits(n):
    sys.exit(1)

def imports(n):
    import slow_to_import
    return counts(n)
"""


@pytest.fixture(autouse=True)
def modules(tmp_path, monkeypatch):
    (tmp_path / "metered.py").write_text(SOURCE)
    (tmp_path / "slow_to_import.py").write_text("for _ in range(5000):\n    pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "slow_to_import", raising=False)


def test_the_limit_is_a_count_of_lines():
    counts = load_function("metered:counts", 203)
    assert counts(100) == 100
    with pytest.raises(TimeoutError, match="203 lines"):
        counts(101)


@pytest.mark.parametrize("name", ["spins", "calls_on", "swallows", "gives_up"])
def test_an_endless_loop_is_ended_and_leaves_no_tracing_behind(name):
    tracer = sys.gettrace()
    with pytest.raises(TimeoutError):
        load_function(f"metered:{name}", 1000)(0)
    assert sys.gettrace() is tracer


def test_an_import_is_not_counted_but_what_follows_is():
    with pytest.raises(TimeoutError):
        load_function("metered:imports", 100)(100)
    del sys.modules["slow_to_import"]
    assert load_function("metered:imports", 100)(10) == 10


def test_a_function_cannot_end_the_process():
    with pytest.raises(RuntimeError, match="end the process"):
        load_function("metered:exits", 100)(0)


def test_what_is_not_a_function_is_refused():
    with pytest.raises(ValueError, match="'math:pi' is not a function"):
        load_function("math:pi", 100)
