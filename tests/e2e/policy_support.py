"""What the tests of the safety policy share: two lasers, and the ways in which a new config takes effect."""
import contextlib
import json
import signal

import pytest

from fakenode import Board
from harness import PATIENCE, wait_for

HERE, THERE = "0x4c", "0x4d"
FOREVER = 1_000_000  # failed transfers

every_way = pytest.mark.parametrize("way", ["reload", "restart", "crash"])
every_restart = pytest.mark.parametrize("way", ["restart", "crash"])


def laser(address=HERE, **more):
    """An M08888 that is lit at 300 mA. A key that is None is left out."""
    config = {"chip": "m08888", "i2c": 1, "address": address, "profile": "300", **more}
    return {key: value for key, value in config.items() if value is not None}


def watched(address=HERE, **more):
    return laser(address, profile=None, **more)


def panel(**more):
    """An LDS8160 on a bus of its own, lit at 20 mA."""
    return {"chip": "lds8160", "i2c": 2, "address": "0x11", "profile": "panel", **more}


def configure(daemon, poll_ms=20, **devices):
    for current in (100, 300):
        daemon.write_profile(str(current), "m08888", {"ch0.current_ma": current})
    daemon.write_profile("panel", "lds8160", {"a.current_ma": 20})
    daemon.write_config(devices, poll_ms=poll_ms)


def start(daemon, poll_ms=20, **devices):
    configure(daemon, poll_ms, **devices)
    daemon.start()
    return daemon


def stop(daemon):
    """Returns the exit status, which the harness would insist is 0."""
    process, daemon.process = daemon.process, None
    process.send_signal(signal.SIGTERM)
    try:
        status = process.wait(PATIENCE)
    finally:
        process.kill()
    assert "Sanitizer" not in daemon.log(), daemon.log()
    return status


def end(daemon, way):
    if way == "crash":
        daemon.kill()
    else:
        assert stop(daemon) in (0, 1), daemon.log()


def take_effect(daemon, way):
    """Returns the result of a reload."""
    if way == "reload":
        result = daemon.call("reload")
        wait_for(lambda: all(device["state"] != "starting"
                             for device in daemon.call("status")["devices"].values()), "each first try")
        return result
    end(daemon, way)
    daemon.start()
    return None


def change(daemon, way, poll_ms=20, **devices):
    configure(daemon, poll_ms, **devices)
    return take_effect(daemon, way)


def state_folder(daemon):
    return daemon.state_dir / "simulated" if daemon.simulate else daemon.state_dir


def saved_records(daemon):
    """The records that a crash would leave now. Lines move from each of these files to the next."""
    lines = []
    for name in ("state.journal", "state.journal.old", "state.json"):
        with contextlib.suppress(FileNotFoundError):
            lines += (state_folder(daemon) / name).read_text().split("\n")[:-1]
    records = {}
    for change in sorted((json.loads(line) for line in lines if line), key=lambda each: each["seq"]):
        records.update(change["devices"])
    return {name: record for name, record in records.items() if record}


def wait_saved(daemon, device, condition):
    """What the daemon decides by itself waits only briefly for the disk. So a test that is about to crash it
    must wait for the record, unless a request has been answered for it."""
    wait_for(lambda: condition(saved_records(daemon).get(device, {})), f"the record of {device}")


def has_reason(reason):
    return lambda record: reason in record.get("reasons", [])


def owes_darkness(record):
    return "owes_darkness" in record and not record.get("one_try")


def forget_state(daemon):
    for path in state_folder(daemon).glob("state.*"):
        path.unlink()


def start_watching(daemon, poll_ms=20, **devices):
    """Watches chips that someone else has lit: the one HERE at 300 mA, and the one THERE at 100 mA."""
    start(daemon, here=laser(), there=laser(THERE, profile="100")).stop()
    forget_state(daemon)
    return start(daemon, poll_ms, **devices)


def current(daemon, device):
    return about(daemon.sim(device)["ch0.current_ma"])


def about(milliamps):
    """The chip's steps are finer than 1 % of any current that these tests use."""
    return pytest.approx(milliamps, rel=0.01)


def wait_lit(daemon, device, lit=True):
    wait_for(lambda: daemon.sim(device)["lit"] == lit, f"{device} to be {'lit' if lit else 'dark'}")


def wait_chip(chip, lit):
    """For a chip on a faked board."""
    wait_for(lambda: chip.sim()["lit"] == lit, f"the chip to be {'lit' if lit else 'dark'}")


def wait_output(daemon, device, output):
    wait_for(lambda: daemon.status(device)["output"] == output, f"the output of {device} to be {output}")
    return daemon.status(device)


def assert_never_lit(daemon, device):
    """Since the chip's last `clear`, and through the next polls."""
    daemon.wait_polls(device)
    facts = daemon.sim(device)
    assert (facts["lit"], facts.get("ch0.peak_ma", facts.get("a.peak_ma"))) == (0, 0), facts["write_log"]


def setting_writes(facts):
    """The writes to an M08888's settings. Its strobes lie above register 61."""
    return [write for write in facts["write_log"].split() if int(write[:2], 16) <= 0x61]


def check(daemon):
    """The exit status of `ledctl check`, and its summary."""
    done = daemon.ctl("--json", "check")
    return done.returncode, json.loads(done.stdout)["summary"]


@contextlib.contextmanager
def faked_board(daemon):
    board = Board(daemon.folder / "board")
    board.attach(daemon)
    try:
        yield board
    finally:
        board.close()
