"""Runs across hosts, with agents on loopback and in network namespaces."""

import asyncio
import json
import os
import signal
import socket
from contextlib import ExitStack, contextmanager

import psutil
import pytest
import zmq
from msgspec.msgpack import encode
from zmq.utils.monitor import recv_monitor_message

import fts
from fts.runtime.live import hosting, keys, wire
from fts.trial.parity import run_live_patiently
from tests.hosts import FTS, Network, address_of, await_event, descendants, may, started, survivors
from tests.rig import fault, notes

live = pytest.mark.live


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("supervisor", "alpha", "beta", "stranger"):
        fts.keygen(folder / name)
    (folder / "installed").mkdir()
    (folder / "installed" / "roots.py").write_text("def power(x): return x ** 0.5")
    return folder


def keyed(folder, name):
    return ["--key", folder / f"{name}.key_secret", "--authorize", folder / "supervisor.key"]


@pytest.fixture(scope="module")
def alpha(folder):
    """An agent on loopback that wants keys: its process and its address."""
    options = [*keyed(folder, "alpha"), "--allow", "roots", "--allow", "math:sqrt"]
    environment = {**os.environ, "PYTHONPATH": str(folder / "installed")}
    with started([*FTS, "agent", "--listen", "127.0.0.1:0", *options], env=environment) as process:
        yield process, address_of(process)


def placed(folder, address, components="*", supervisor="supervisor", agent="alpha"):
    host = {"address": address, "components": components, "key": agent and str(folder / f"{agent}.key")}
    return {"key": str(folder / f"{supervisor}.key_secret"), "hosts": {"alpha": host}}


def write(path, **scenario):
    path.write_text(json.dumps(scenario))
    return path


# Mistakes


def host(components, address="127.0.0.1:1", **more):
    return {"address": address, "components": components, **more}


@pytest.mark.parametrize(
    ("hosts", "complaint"),
    [
        ({"a": host("cpu7")}, "there is no hardware 'cpu7'"),
        ({"a": host("cpu*"), "b": host("cpu1", "127.0.0.1:2")}, "cpu1 is on a already"),
        ({"a": host("cpu0"), "b": host("cpu1")}, "a has this address too"),
        ({"a": host("cpu0", "ipc:///tmp/a")}, "is not an address"),
        ({"a": host("cpu0", "127.0.0.1:70000")}, "is not an address"),
        ({"a": host("cpu0", key="a.key")}, "live.key"),
    ],
)
def test_a_wrong_placement_is_named(hosts, complaint):
    with pytest.raises(fts.InputError, match=complaint):
        fts.load_scenario({"architecture": "tandem", "live": {"hosts": hosts}})


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--listen", "0.0.0.0:0"], "off loopback an agent needs --key and --authorize"),
        (["--key", "a.key_secret"], "go together"),
        (["--allow", "/home/me/code"], "write a module"),
        (["--listen", "7700"], "is not an address"),
    ],
)
def test_an_agent_refuses_to_start_open_or_half_set_up(options, complaint, cli):
    status, _, err = cli("agent", *options)
    assert (status, complaint in err) == (2, True)


# On loopback


@live
def test_an_agent_runs_the_functions_that_it_allows(alpha, folder):
    architecture = {"kind": "nversion", "versions": ["roots:power", "math:sqrt", "roots:power"]}
    path = write(
        folder / "installed" / "roots.yaml",
        architecture=architecture,
        workload={"function": "math:sqrt", "inputs": [1, 9]},
        duration="0.5 s",
        faults=[fault("0.1 s", "cpu0", "crash")],
        live=placed(folder, alpha[1], "cpu*"),
    )
    result = asyncio.run(run_live_patiently(fts.load_scenario(path)))
    assert (result.inconclusive, result.outcome) == (None, fts.run(path).outcome)
    assert notes(result, "SIGKILL")[0].detail.endswith("on alpha")
    assert descendants(alpha[0]) == []


@live
@pytest.mark.parametrize(
    "system",
    [
        {"architecture": "unlisted:Own"},
        {
            "architecture": {"kind": "nversion", "versions": ["math:sqrt", "math:sqrt", "math:fabs"]},
            "workload": {"function": "math:sqrt", "inputs": [1, 9]},
        },
    ],
    ids=["a class", "a function in an option"],
)
def test_an_agent_loads_nothing_else_that_a_scenario_names(system, alpha, folder, tmp_path, cli):
    (tmp_path / "unlisted.py").write_text("from architectures.simplex import *\nclass Own(Simplex): ...")
    path = write(tmp_path / "s.yaml", **system, live=placed(folder, alpha[1]))
    status, out, err = cli("run", "--live", path)
    assert (status, out) == (3, "")
    assert "is not allowed here; start the agent with --allow" in err


@live
@pytest.mark.parametrize(
    ("who", "complaint"),
    [
        ({"supervisor": "stranger"}, "refused the supervisor's key"),
        ({"agent": None}, "hung up"),
        ({"agent": "beta"}, "hung up"),
    ],
)
def test_a_supervisor_without_the_right_keys_starts_nothing(who, complaint, alpha, folder):
    with pytest.raises(fts.RunError, match=complaint):
        fts.run({"architecture": "simplex", "live": placed(folder, alpha[1], **who)}, live=True)
    assert descendants(alpha[0]) == []


@contextmanager
def caller(address):
    with zmq.Context() as context, wire.open_socket(context, zmq.DEALER) as line:
        line.rcvtimeo = 30_000
        line.connect(f"tcp://{address}")
        yield line


@live
def test_an_agent_counts_and_drops_bad_frames_and_takes_no_path():
    network = hosting.Network("127.0.0.1", *keys.new_pair())

    def prepare(system=None, supervisor="tcp://127.0.0.1:1", version=fts.__version__):
        return encode(hosting.Prepare(system or {}, 0, 1.0, supervisor, network, version))

    bad = [
        [b""],
        [b"\xc1"],
        [encode({"type": "Ping", "sent_ns": "now"})],
        [encode(hosting.Scope(("/tmp",), None))],
        [encode(hosting.Start(0))],
        [encode(hosting.Ping(1))] * 2,
        [prepare({"padding": "x" * hosting.LARGEST_ORDER})],
    ]
    with started([*FTS, "agent", "--listen", "127.0.0.1:0", "--json"]) as agent:
        with caller(address_of(agent)) as line:
            for frames in bad:
                line.send_multipart(frames)
            line.send(prepare(supervisor="ipc:///tmp/control"))
            assert "is not an endpoint" in hosting.AGENT_NEWS.decode(line.recv()).problem
            line.send(prepare(version="0.0"))
            assert "the supervisor 0.0" in hosting.AGENT_NEWS.decode(line.recv()).problem
        agent.terminate()
        told = json.loads(agent.communicate(timeout=30)[0])
    assert (agent.returncode, told["runs"], told["dropped_frames"]) == (0, 0, len(bad))


@live
def test_a_caller_with_no_key_is_cut_off_when_it_announces_a_long_frame(alpha):
    """In ZMTP 3, a greeting and then the head of a command. ZeroMQ would make room for it, and wait."""
    greeting = b"\xff" + bytes(8) + b"\x7f\x03\x00" + b"CURVE".ljust(52, b"\0")

    def is_cut_off(size):
        host, port = alpha[1].split(":")
        with socket.create_connection((host, int(port)), timeout=1.5) as line:
            line.sendall(greeting + b"\x06" + size.to_bytes(8))
            try:
                while line.recv(100):
                    pass
            except TimeoutError:
                return False
        return True

    assert (is_cut_off(1000), is_cut_off(2 * wire.PIECE)) == (False, True)


@live
def test_a_system_longer_than_a_piece_reaches_an_agent_with_a_key(alpha, folder):
    with zmq.Context() as context, wire.open_socket(context, zmq.DEALER) as line:
        line.rcvtimeo = 30_000
        wire.call_as(
            line, keys.read_secret(folder / "supervisor.key_secret"), keys.read_public(folder / "alpha.key")
        )
        line.connect(f"tcp://{alpha[1]}")
        wire.send(line, encode(hosting.Prepare({"padding": "x" * 1_000_000}, 0, 1.0, "", None, "0.0")))
        assert "the supervisor 0.0" in hosting.AGENT_NEWS.decode(line.recv()).problem


def admits_a_keyless_peer(endpoint, kind):
    with zmq.Context() as context, wire.open_socket(context, kind) as keyless:
        with keyless.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED) as monitor:
            keyless.connect(endpoint)
            event = monitor.poll(10_000) and recv_monitor_message(monitor)["event"]
            keyless.disable_monitor()
        return event == zmq.EVENT_HANDSHAKE_SUCCEEDED


def endless(folder, live):
    faults = [fault("0.1 s", "cpu0", "hang")]
    path = write(folder / "endless.yaml", architecture="simplex", duration="1 h", faults=faults, live=live)
    return [*FTS, "--verbose", "run", "--live", path]


@live
def test_a_run_is_closed_to_others_and_its_processes_end_with_the_supervisor(alpha, folder):
    agent, address = alpha
    with started(endless(folder, placed(folder, address, "cpu*"))) as supervisor:
        await_event(supervisor, "note")
        hosted = descendants(agent)
        listening = [
            connection.laddr
            for process in (*hosted, psutil.Process(supervisor.pid), *descendants(supervisor))
            if process.status() != psutil.STATUS_STOPPED
            for connection in process.net_connections()
            if connection.status == psutil.CONN_LISTEN
        ]
        assert len(listening) >= 5
        for ip, port in listening:
            assert ip == "127.0.0.1"
            assert not admits_a_keyless_peer(f"tcp://{ip}:{port}", zmq.PUSH)
            assert not admits_a_keyless_peer(f"tcp://{ip}:{port}", zmq.DEALER)
        with pytest.raises(fts.RunError, match="busy with another run"):
            fts.run({"architecture": "simplex", "live": placed(folder, address)}, live=True)
        assert supervisor.poll() is None
        supervisor.kill()
        assert survivors(hosted) == []
    assert agent.poll() is None


@live
def test_a_killed_agent_is_a_failure_of_the_testbed_and_leaves_nothing(tmp_path):
    (private := tmp_path / "tmp").mkdir()
    with started([*FTS, "agent", "--listen", "127.0.0.1:0"], env={**os.environ, "TMPDIR": private}) as agent:
        with started(endless(tmp_path, {"hosts": {"alpha": host("cpu*", address_of(agent))}})) as supervisor:
            await_event(supervisor, "note")
            hosted = descendants(agent)
            agent.send_signal(signal.SIGKILL)
            out, err = supervisor.communicate(timeout=60)
        assert (supervisor.returncode, out) == (3, "")
        assert "fts: the testbed failed on alpha" in err
        assert (survivors(hosted), list(private.iterdir())) == ([], [])


# Across network namespaces

HALVES = {"alpha": ["cpu0", "bus0", "ctl0", "disk0"], "beta": ["cpu1", "bus1", "ctl1", "disk1"]}


@pytest.fixture(scope="module")
def network():
    with Network("main", *HALVES) as network:
        yield network


@pytest.fixture
def tandem(network, folder):
    """Starts a run with half of a Tandem on each of two hosts, with clocks hours apart if it may."""
    with ExitStack() as stack:
        agents, hosts = {}, {}
        for hours, name in enumerate(HALVES, 1):
            clock = ["--time", f"--monotonic={3600 * hours}", "--kill-child"]
            prefix = [*network.inside(name), *(["unshare", *clock] if may(*clock, "true") else [])]
            command = [*prefix, *FTS, "agent", "--listen", "0.0.0.0:0", *keyed(folder, name)]
            agents[name] = stack.enter_context(started(command))
        for name, components in HALVES.items():
            address = address_of(agents[name]).replace("0.0.0.0", network.addresses[name])
            hosts[name] = host(components, address, key=f"{name}.key")

        def start(*command, faults, duration):
            path = write(
                folder / "tandem.yaml",
                architecture={"kind": "tandem", "heartbeat": "400 ms"},
                workload={"rate": "10/s"},
                duration=duration,
                faults=faults,
                live={"key": "supervisor.key_secret", "hosts": hosts},
            )
            return stack.enter_context(started([*network.inside("main"), *FTS, *command, path]))

        start.agents = agents
        yield start


@live
def test_a_tandem_pair_on_two_hosts_survives_the_loss_of_one(tandem):
    loss = [fault("0.5 s", HALVES["alpha"], "crash")]
    out, err = tandem("parity", "--json", faults=loss, duration="3 s").communicate(timeout=300)
    assert out, err
    result = json.loads(out)["live"]
    assert (result["inconclusive"], result["outcome"]) == (None, "recovered")
    assert result["requests"]["wrong"] == result["requests"]["unanswered"] == 0
    said = [(event["component"], event["name"]) for event in result["timeline"] if event["kind"] == "note"]
    assert said[:4] == [(name, "SIGKILL") for name in HALVES["alpha"]]
    assert ("cpu1", "takeover") in said
    assert result["live"]["clock_error_ns"] > 0


@live
def test_a_host_that_vanishes_is_no_verdict_even_if_a_fault_had_killed_all_on_it(tandem, network):
    loss = [fault("0.5 s", HALVES["alpha"], "crash")]
    supervisor = tandem("--verbose", "run", "--live", faults=loss, duration="5 s")
    await_event(supervisor, "detect")
    network.ip("hub", "link set to-alpha down")
    try:
        out, err = supervisor.communicate(timeout=120)
    finally:
        network.ip("hub", "link set to-alpha up")
    assert (supervisor.returncode, out) == (3, "")
    assert "fts: the testbed failed on alpha: the agent at 10.77.0.2" in err


@live
@pytest.mark.long
def test_an_agent_that_is_cut_off_ends_its_processes(tandem, network):
    hang = fault("0.1 s", "cpu0", "hang")
    await_event(tandem("--verbose", "run", "--live", faults=[hang], duration="10 min"), "note")
    hosted = [each for each in descendants(tandem.agents["alpha"]) if "launcher" in " ".join(each.cmdline())]
    network.ip("hub", "link set to-alpha down")
    try:
        assert len(hosted) > 4
        assert survivors(hosted, 60) == []
    finally:
        network.ip("hub", "link set to-alpha up")


@live
@pytest.mark.long
def test_a_cut_between_two_agents_is_no_verdict(tandem, network):
    network.ip("alpha", f"route add blackhole {network.addresses['beta']}")
    try:
        supervisor = tandem("run", "--live", faults=[], duration="1 s")
        out, err = supervisor.communicate(timeout=120)
    finally:
        network.ip("alpha", f"route del blackhole {network.addresses['beta']}")
    assert (supervisor.returncode, out) == (3, "")
    assert "the testbed failed: nothing gets from" in err


@live
def test_off_loopback_a_scenario_needs_keys(network, tmp_path):
    hosts = {"alpha": host("cpu0", network.addresses["alpha"])}
    path = write(tmp_path / "open.yaml", architecture="simplex", live={"hosts": hosts})
    with started([*network.inside("main"), *FTS, "run", "--live", path]) as supervisor:
        assert "off loopback an agent needs a 'key'" in supervisor.communicate(timeout=60)[1]
    assert supervisor.returncode == 2
