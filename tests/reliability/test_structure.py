from itertools import combinations

from fts.reliability.structure import all_of, any_of, at_least, dual, exclusive_or, holds, names


def test_the_dual_fails_exactly_when_the_structure_does_not_work():
    works = all_of([at_least(2, "abc"), any_of([exclusive_or("a", "d"), "b"])])
    for size in range(5):
        for working in combinations("abcd", size):
            assert holds(dual(works), set("abcd") - set(working)) != holds(works, working)


def test_a_deep_structure_with_shared_gates_is_walked_once():
    structure = "a"
    for _ in range(5000):
        structure = all_of([structure, structure, "b"])
    assert names(structure) == ["a", "b"]
    assert holds(structure, {"a", "b"})
