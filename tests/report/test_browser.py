"""Each kind of page, opened in headless Chromium and driven through its DevTools pipe."""

import json
import os
import select
import shutil
import subprocess

import pytest
from msgspec.structs import replace

import fts
from fts.report.html.pages import RESULTS

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --remote-debugging-pipe --window-size=1200,900"
PATIENCE_S = 120
QUICK = ("run", "compare", "analyze")  # each page costs Chromium two seconds, to load plotly.js
BOX = "({...it.getBoundingClientRect().toJSON(), text: it.textContent})"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")


class Browser:
    def __init__(self, process):
        self.process, self.events, self.unread, self.session, self.calls = process, [], b"", {}, 0
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def read(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE_S)[0], "Chromium does not answer"
            more = self.process.stdout.read(1 << 16)
            assert more, "Chromium has quit"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        self.events.append(json.loads(message))
        return self.events[-1]

    def call(self, method, **params):
        self.calls += 1
        message = {"id": self.calls, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(message).encode() + b"\0")
        while (answer := self.read()).get("id") != self.calls:
            pass
        return answer["result"]

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.read()
        self.evaluate("new Promise(requestAnimationFrame)")

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression):
        return self.evaluate(f"[...document.querySelectorAll({selector!r})].map(it => {expression})")

    def complaints(self):
        kinds = ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded")
        return [each for kind in kinds for each in self.seen(kind)]


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('chromium')}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)  # it will not start as root otherwise
    on_pipes = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'
    command = ["sh", "-c", on_pipes, "sh", CHROMIUM, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            yield (browser := Browser(process))
            browser.call("Browser.close")
            process.wait(PATIENCE_S)
        finally:
            process.terminate()


@pytest.fixture
def opened(browser, results, tmp_path):
    def open_page(command):
        fts.write_report(results[command], path := tmp_path / "page.html")
        browser.open(path)
        return path

    return open_page


def overlapping(boxes):
    return [
        (a["text"], b["text"])
        for index, a in enumerate(boxes)
        for b in boxes[:index]
        if a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    ]


@pytest.mark.parametrize(
    "command", [each if each in QUICK else pytest.param(each, marks=pytest.mark.long) for each in RESULTS]
)
def test_a_page_draws_its_charts_offline_and_keeps_names_as_text(command, browser, opened, awkward_name):
    path = opened(command)
    assert browser.complaints() == []
    fetched = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert {url for url in fetched if not url.startswith("data:")} == {path.as_uri()}

    marks = "[...it.querySelectorAll('.cartesianlayer .trace path')].map(mark => mark.getBBox())"
    drawn = browser.each(".plot", f"{marks}.filter(box => box.width > 0 && box.height > 0).length")
    assert len(drawn) == {"describe": 0, "parity": 2, "analyze": 2, "compare": 3}.get(command, 1)
    assert all(drawn)

    assert awkward_name in browser.each("h1", "it.textContent")[0]
    assert browser.each("b", "it.textContent") == [f"fts {command}"]
    labels = [label for label in browser.each(".plot text, .graph text", BOX) if label["width"]]
    assert {label["text"] for label in labels if "script" in label["text"]} == (
        set() if command in ("check", "lifetime", "compare", "optimize", "describe") else {awkward_name}
    )
    assert overlapping(labels) == []
    assert browser.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.long
def test_systems_that_coincide_have_labels_that_do_not(browser, results, tmp_path):
    names = ["<b>a</b>", "%{x} &amp;", "2024-01-01"]
    systems = [replace(results["compare"].systems[0], name=name) for name in names]
    fts.write_report(replace(results["compare"], systems=systems), tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    labels = browser.each(".annotation text", BOX)
    assert sorted(label["text"] for label in labels) == sorted(names)
    assert overlapping(labels) == []


def test_the_timeline_zooms_to_a_fault_and_tells_of_it(browser, opened, awkward_name):
    opened("run")
    assert browser.each("button", "it.textContent")[1] == f"crash on {awkward_name} at 1.6 s"
    browser.evaluate("document.querySelectorAll('button')[1].click()")
    [(start, end)] = browser.each(".plot", "it.layout.xaxis.range")
    assert 1.4 < start < 1.6
    assert 3.4 < end < 3.8

    [bar, *_] = browser.each(".plot .bars path", "it.getBoundingClientRect().toJSON()")
    browser.call(
        "Input.dispatchMouseEvent", type="mouseMoved", x=bar["x"] + 200, y=bar["y"] + bar["height"] / 2
    )
    hover = "new Promise(function look(done) { const label = document.querySelector('.hovertext');"
    hover += " label ? done(label.textContent) : setTimeout(look, 20, done) })"
    assert browser.evaluate(hover) == f"1.600000 s, {awkward_name}: crash, until the record ends"
    assert browser.complaints() == []
