import pytest

import fts


@pytest.fixture
def write(tmp_path):
    def save(*parts, name="model.xml"):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        head = '<opsa-mef xmlns:xi="http://www.w3.org/2001/XInclude">'
        path.write_text("\n".join([head, *parts, "</opsa-mef>"]))
        return path

    return save


@pytest.fixture
def solve(write):
    return lambda *parts, **settings: fts.analyze(write(*parts), settings)


@pytest.fixture
def refusal(write):
    """The message, which must name the file and a line."""

    def attempt(*parts, **settings):
        with pytest.raises(fts.InputError, match=r"\.xml:\d+: ") as refused:
            fts.analyze(write(*parts), settings)
        return str(refused.value)

    return attempt
