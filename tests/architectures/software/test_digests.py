"""A digest is the same on every Python, although `sum` of floats rounds otherwise from 3.12 on."""

import ast
from pathlib import Path

from architectures import software
from architectures.software.results import plain_sum


def test_floats_are_added_from_left_to_right():
    assert plain_sum([1e100, 1.0, -1e100]) == 0.0


def test_the_built_in_sum_is_given_only_pairs():
    trees = [ast.parse(path.read_bytes()) for path in Path(software.__file__).parent.glob("*.py")]
    calls = {ast.unparse(node) for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)}
    assert {call for call in calls if call.startswith("sum(")} <= {
        "sum(self.tolerances)",
        "sum(workload.inputs)",
    }
