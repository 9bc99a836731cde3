import pytest

import fts


@pytest.mark.parametrize("namespace", [fts, fts.machine, fts.options, fts.typing, fts.workloads])
def test_every_public_name_can_be_had(namespace):
    assert namespace.__all__
    assert all(getattr(namespace, name) is not None for name in namespace.__all__)


def test_an_inner_name_is_not_offered():
    with pytest.raises(AttributeError, match="has no attribute 'Testbed'"):
        _ = fts.Testbed
