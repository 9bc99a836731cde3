"""Keys, sockets and clocks, in one process and on loopback."""

import asyncio
import json
import stat
import time
from contextlib import ExitStack, closing

import pytest
import zmq
import zmq.auth
from hypothesis import given
from hypothesis import strategies as st
from msgspec.msgpack import encode

import fts
from fts.machine.message import pack
from fts.runtime.live import control, keys, wire
from fts.runtime.live.hosting import Network
from fts.runtime.live.offset import DRIFT, Offset
from fts.runtime.live.station import Station


def test_keygen_writes_a_pair_that_zeromq_reads_and_never_overwrites_it(cli, tmp_path):
    status, out, _ = cli("keygen", tmp_path / "a", "--json")
    public, secret = zmq.auth.load_certificate(tmp_path / "a.key_secret")
    assert (status, json.loads(out)["public_key"]) == (0, public.decode())
    assert zmq.curve_public(secret) == public
    assert zmq.auth.load_certificate(tmp_path / "a.key") == (public, None)
    assert stat.S_IMODE((tmp_path / "a.key_secret").stat().st_mode) == 0o600
    assert cli("keygen", tmp_path / "a")[0] == 2
    assert keys.read_secret(tmp_path / "a.key_secret") == secret.decode()


def test_a_key_file_reads_as_windows_saves_it_and_a_wrong_one_is_named(tmp_path):
    made, path = fts.keygen(tmp_path / "a"), tmp_path / "a.key"
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    assert keys.read_public(path) == made.public_key
    with pytest.raises(fts.InputError, match=r"a\.key: it holds no secret key"):
        keys.read_secret(path)
    path.write_text(f'public-key = "{"~" * 40}"')
    with pytest.raises(fts.InputError, match="damaged"):
        keys.read_public(path)


class Post(ExitStack):
    """A station of a run across hosts, with all that reaches it."""

    def __init__(self, folder):
        super().__init__()
        self.network = Network("127.0.0.1", *keys.new_pair())
        self.wire = self.enter_context(closing(wire.Wire(folder, self.network)))
        self.got = []
        line, self.control = self.wire.listen(zmq.ROUTER, "control")
        station = Station(self.wire, "a", 0, 1, line, lambda _, news: self.got.append(news), self.got.append)
        self.station = self.enter_context(closing(station))
        station.set_epoch(time.monotonic_ns())
        station.open(lambda packet: self.got.append(packet[3]))

    def path(self, name):
        """The kind of socket that sends on it, its endpoint, and how a message is framed."""
        if name == "control":
            return zmq.DEALER, self.control, pack
        return zmq.PUSH, self.station.endpoint, lambda message: encode([(0, "b", "a", "", pack(message), 0)])


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)


@pytest.mark.asyncio
@pytest.mark.parametrize("path", ["control", "data"])
@pytest.mark.parametrize("stranger", ["with no key", "with another key"])
async def test_only_the_key_of_the_run_gets_a_message_in(path, stranger, tmp_path):
    with Post(tmp_path) as post:
        kind, endpoint, frame = post.path(path)
        caller = wire.open_socket(post.wire.context, kind)
        if stranger == "with another key":
            wire.call_as(caller, keys.new_pair()[1], post.network.public_key)
        hung_up = caller.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        caller.connect(endpoint)
        caller.send(frame(control.Reboot("by a stranger")), zmq.NOBLOCK)
        await until(lambda: hung_up.poll(0) or post.got)
        caller.disable_monitor()
        member = post.wire.connect(kind, endpoint)
        member.send(frame(control.Reboot("by a member")))
        await until(lambda: post.got)
        assert post.got == [control.Reboot("by a member")]


@pytest.mark.asyncio
@pytest.mark.parametrize("path", ["control", "data"])
async def test_bad_frames_are_counted_and_dropped_and_the_next_gets_through(path, tmp_path):
    with Post(tmp_path) as post:
        kind, endpoint, frame = post.path(path)
        good = frame(control.Reboot("good"))
        unknown = good.replace(b"Reboot", b"Unseen")
        bad = [b"", b"\xc1", good[:-3], unknown, b"\x91" * 9999, frame(control.Reboot("x" * 2**24))]
        member = post.wire.connect(kind, endpoint)
        for each in (*bad, good):
            wire.send(member, each)
        await until(lambda: post.got)
        assert (post.got, post.station.dropped) == ([control.Reboot("good")], len(bad))


@pytest.mark.asyncio
async def test_a_packet_waits_for_word_of_a_boot_but_not_for_a_later_boot(tmp_path):
    with Post(tmp_path) as post:
        post.station.names = ("a",)
        post.station.deliver(0, ("b", "a", "", control.Reboot("while it was down"), 0))
        await asyncio.sleep(0.001)
        booted_ns = post.station.now()
        post.station.deliver(0, ("b", "a", "", control.Reboot("once it was up"), 0))
        post.station.learn({"a": (post.station.endpoint, booted_ns)})
        post.station.pump()
        await until(lambda: post.got)
        assert post.got == [control.Reboot("once it was up")]


@pytest.mark.asyncio
async def test_a_correction_never_turns_model_time_back(tmp_path):
    with Post(tmp_path) as post:
        before_ns = post.station.now()
        post.station.set_epoch(time.monotonic_ns() + 100 * fts.SECOND)
        assert post.station.now() >= before_ns > 0


@pytest.mark.parametrize("endpoint", ["ipc:///tmp/x", "inproc://x", "tcp://name:1", "tcp://10.77.0.1:1"])
def test_a_host_on_loopback_takes_no_path_and_no_other_address(endpoint):
    with pytest.raises(ValueError, match="not an endpoint"):
        wire.check_endpoint(endpoint, "127.0.0.1")


DELAYS = st.integers(0, 50 * fts.MS)


@given(st.integers(-(10**15), 10**15), st.floats(-DRIFT, DRIFT), st.lists(st.tuples(DELAYS, DELAYS)))
def test_the_true_offset_stays_within_the_stated_error(ahead_ns, drift, trips):
    offset, now_ns = Offset(), 0
    for out_ns, back_ns in trips:
        read_ns = now_ns + out_ns
        offset.sample(now_ns, read_ns + ahead_ns + round(drift * read_ns), now_ns := read_ns + back_ns)
        assert offset.error_ns(now_ns) <= (out_ns + back_ns) * 0.501
        now_ns += 250 * fts.MS
        assert abs(offset.ahead_ns - ahead_ns - drift * now_ns) <= offset.error_ns(now_ns) + 2


@pytest.mark.asyncio
@pytest.mark.parametrize("path", ["control", "data"])
async def test_a_long_message_comes_whole_whatever_its_last_piece(path, tmp_path):
    with Post(tmp_path) as post:
        kind, endpoint, frame = post.path(path)
        member, sent = post.wire.connect(kind, endpoint), []
        for size in (wire.PIECE - 1, wire.PIECE, wire.PIECE + 1, 2 * wire.PIECE, 5_000_000):
            wrapping = len(frame(control.Reboot("x" * (size - 64)))) - (size - 64)
            sent.append(control.Reboot("x" * (size - wrapping)))
            wire.send(member, frame(sent[-1]))
        await until(lambda: len(post.got) + post.station.dropped >= len(sent))
        assert post.got == sent
