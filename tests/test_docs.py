"""Every command and snippet in the manual runs, page by page, in an empty folder.

A block that opens with a comment holding just a file name is written to that file. A command that ends
in `# exits N` must do so. `make` is only asked whether it could.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import fts
from fts.cli import app
from fts.files.document import Document

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(sh|python|yaml|csv|xml)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run(command, folder, status=0):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, f"{command[-1]}\n{done.stdout}\n{done.stderr}"


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text())], ids=lambda p: p.stem
)
def test_the_page_runs(page, tmp_path):
    for language, text in BLOCK.findall(page.read_text()):
        if named := re.match(r"(?:#|<!--) ([\w-]+\.\w+)(?: -->)?\n", text):
            (tmp_path / named[1]).write_text(text)
        elif language == "python":
            run([sys.executable, "-c", text], tmp_path)
        elif language == "yaml":
            if "architecture" in (data := Document.parse(text, page.name).data):
                fts.load_scenario(data)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                status = re.search(r"# exits (\d)$", line)
                command = re.sub(r"^make ", f"make --dry-run -C '{ROOT}' ", line)
                run(["bash", "-o", "pipefail", "-c", command], tmp_path, int(status[1]) if status else 0)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_its_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_command_and_option():
    reference = (ROOT / "docs" / "commands.md").read_text()
    shared = reference.partition("| Shared option")[2]
    for name, command in typer.main.get_command(app).commands.items():
        (row,) = re.findall(rf"^\| `fts {name}\b.*", reference, re.MULTILINE)
        options = [each.opts[0] for each in command.params if each.opts[0].startswith("--")]
        assert [option for option in options if not re.search(f"`{option}[ `]", row + shared)] == []
        assert set(re.findall(r"`(--[a-z]+)`", row)) <= set(options)
        assert all(hasattr(fts, function) for function in re.findall(r"`fts\.(\w+)`", row))


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []
