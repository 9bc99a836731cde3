import os
import sys

# `python -m` puts the current folder on the path, where a library's probe for `cython` would run `cython.py`.
_here = None
if not sys.flags.safe_path and not os.path.exists(os.path.join(sys.path[0], "fts", "__main__.py")):
    _here = sys.path.pop(0)

from pathlib import Path  # noqa: E402

from fts.cli import main  # noqa: E402
from fts.plugins.folders import search_also  # noqa: E402

if _here:
    search_also(Path(_here).resolve())
main()
