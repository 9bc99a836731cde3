"""The compose files' own commands, with no engine: each service gets a network namespace and a folder."""

import json
import os
import re
import shlex
import shutil
import sys
import tomllib
from contextlib import ExitStack
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import fts
from tests.hosts import Network, descendants, may, started

ROOT = Path(__file__).parents[1]
DOCKER = ROOT / "docker"


def services(file, **variables):
    def fill(found):
        return "$" if found[0] == "$$" else str(variables.get(found[1], found[2]))

    text = re.sub(r"\$\$|\$\{(\w+):-(\w+)\}", fill, (DOCKER / file).read_text())
    return YAML(typ="safe").load(text)["services"]


class Compose(ExitStack):
    def __init__(self, file, folder):
        super().__init__()
        self.file, self.folder, self.running = file, folder, {}

    def __enter__(self):
        if not may("--mount", "mount", "--bind", "/etc/hosts", "/etc/hosts"):
            pytest.skip("no right to make mount namespaces")
        self.network = self.enter_context(Network(*services(self.file)))
        names = {"localhost": "127.0.0.1", **self.network.addresses}
        (self.folder / "hosts").write_text("".join(f"{address} {name}\n" for name, address in names.items()))
        return self

    def run(self, name, **variables):
        """As `docker compose run`: its exit status, stdout and stderr."""
        process = self._start(name, services(self.file, **variables))
        out, err = process.communicate(timeout=300)
        return process.returncode, out, err

    def _start(self, name, all_services):
        service = all_services[name]
        for other, need in service.get("depends_on", {}).items():
            if other not in self.running:
                self.running[other] = self._start(other, all_services)
            if need["condition"] == "service_completed_successfully":
                assert self.running[other].wait(120) == 0, self.running[other].stderr.read()
        command = service["command"]
        words = shlex.split(command) if isinstance(command, str) else command
        names = [
            "unshare",
            "--mount",
            "sh",
            "-ec",
            'mount --bind "$0" /etc/hosts; exec "$@"',
            self.folder / "hosts",
        ]
        work = self._mount(name, service.get("volumes", ()))
        programs = [str(Path(sys.executable).parent), str(Path(sys.prefix) / "bin"), os.environ["PATH"]]
        environment = {**os.environ, "PATH": os.pathsep.join(programs), "TMPDIR": str(work)}
        if words[0] == "dask":  # its script is not beside this interpreter if its package is inherited
            words = [sys.executable, "-m", *words]
        process = self.enter_context(
            started([*self.network.inside(name), *names, *words], cwd=work, env=environment)
        )
        self.callback(lambda: process.poll() is None and [each.kill() for each in descendants(process)])
        return process

    def _mount(self, name, volumes):
        work = self.folder / name
        if not work.exists():
            work.mkdir()
            for source, target, *_ in (volume.split(":") for volume in volumes):
                inside = work / Path(target).relative_to("/data")
                if source.startswith("./"):
                    shutil.copy(DOCKER / source, inside)
                else:
                    (self.folder / "volumes" / source).mkdir(parents=True, exist_ok=True)
                    inside.symlink_to(self.folder / "volumes" / source)
        return work


@pytest.mark.live
def test_the_live_run(tmp_path):
    with Compose("live.compose.yaml", tmp_path) as compose:
        for slowdown in (1, 3, 9):
            status, out, err = compose.run("supervisor", SLOWDOWN=slowdown)
            if "Inconclusive" not in out:
                break
        assert status == 0, out + err
    assert re.search(r"cpu0 +SIGKILL: process \d+ on alpha", out)
    assert [path.name for path in (tmp_path / "alpha").glob("*/*_secret")] == ["alpha.key_secret"]


@pytest.mark.live
@pytest.mark.long
def test_the_campaign(tmp_path):
    with Compose("campaign.compose.yaml", tmp_path) as compose:
        status, out, err = compose.run("campaign", RUNS=8)
    assert status == 0, out + err
    saved = json.loads((tmp_path / "volumes/results/campaign/result.json").read_text())
    assert saved["digest"] == fts.campaign("tandem", runs=8, workers=1).digest


def test_the_image_is_not_root_and_has_what_the_wheel_and_the_volumes_need():
    dockerfile = (DOCKER / "Dockerfile").read_text()
    assert re.findall(r"^USER (.*)", dockerfile, re.MULTILINE) == re.findall(r"--uid ([1-9]\d*)", dockerfile)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {"pyproject.toml", project["project"]["readme"], *wheel["packages"], *wheel["force-include"]}
    assert needed == set(
        re.findall(r"^!(.*)", (DOCKER / "Dockerfile.dockerignore").read_text(), re.MULTILINE)
    )
    owned = re.search(r"--owner fts (.*)", dockerfile)[1].split()
    for file in DOCKER.glob("*.compose.yaml"):
        volumes = [each for service in services(file.name).values() for each in service.get("volumes", ())]
        assert {each.split(":")[1] for each in volumes if not each.startswith("./")} <= set(owned)
