"""The plain functions work where an event loop is already running, as in Jupyter."""

import asyncio
import os
import signal

import pytest

import fts
from fts.runtime.live.blocking import run_to_end

BRIEF = {"architecture": "simplex", "duration": "0.2 s"}


@pytest.mark.live
@pytest.mark.asyncio
async def test_a_live_run_and_parity():
    assert fts.run(BRIEF, live=True).requests.issued == 10
    assert fts.parity(BRIEF).live.runtime == "live"


@pytest.mark.asyncio
async def test_an_error_reaches_the_caller():
    with pytest.raises(fts.InputError, match="unknown architecture"):
        fts.run({"architecture": "none"}, live=True)


def test_an_interrupt_ends_the_work_before_it_reaches_the_caller():
    ended = []

    async def work():
        try:
            await asyncio.sleep(0.05)
            os.kill(os.getpid(), signal.SIGINT)
            await asyncio.sleep(60)
        except asyncio.CancelledError:
            ended.append("cancelled")
            raise

    async def cell():
        with pytest.raises(KeyboardInterrupt):
            run_to_end(work())

    loop = asyncio.new_event_loop()
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        loop.run_until_complete(cell())
    finally:
        signal.signal(signal.SIGINT, usual)
        loop.close()
    assert ended == ["cancelled"]
