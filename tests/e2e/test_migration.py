"""Saved state of every format opens whole.

A daemon of each format wrote the files, on a faked board. They stand for what users have stored, so they
never change.
"""
import shutil
from pathlib import Path

import pytest

from harness import wait_for
from kinds import NEVER, put
from policy_support import (about, configure, faked_board, forget_state, laser, panel, setting_writes,
                            wait_chip, watched)

FORMATS = {1: Path(__file__).parent / "state-format-1-board", 2: Path(__file__).parent / "state-format-2"}
BOOT = "0123456789abcdef0123456789abcdef"

# Each laser's output, profile and overrides, and the current that `on` gives it.
LASERS = {
    1: {"overridden": ("on", "300", {"ch0.current_ma": 100}, 100), "applied": ("on", "100", {}, 100),
        "inline": ("on", None, {}, 200), "off": ("off", "300", {}, 300), "renamed": ("off", "300", {}, 300),
        "hot": ("tripped", "300", {}, 300), "alarm": ("tripped", "alarm", {}, 300),
        "watched_set": ("on", None, {"ch1.current_ma": 50}, 300), "watched_off": ("off", None, {}, 300),
        "journalled": ("on", "300", {"ch0.current_ma": 200}, 200)}}
LASERS[2] = {
    **LASERS[1], "renamed": ("off", "300", {"ch0.current_ma": 100}, 100),
    "journalled": ("off", "300", {"ch0.current_ma": 200}, 200), "reset": ("tripped", "300", {}, 300),
    "inhibited": ("tripped", "300", {}, 300), "timed": ("off", "300", {}, 300),
    "dimmed": ("on", "300", {"brightness_percent": 50, "ch0.current_ma": 400}, 200),
    "unpowered": ("off", "300", {}, 300), "watched_refused": ("on", None, {}, 300)}
REASONS = {"off": "switched off", "hot": "trip_c", "alarm": "alarm", "reset": "reset", "inhibited": "inhibit",
           "timed": "--for"}

every_format = pytest.mark.parametrize("version", FORMATS)


def devices(version):
    """The config that went with the files. Each device is named after what happened to it."""
    result = {
        "overridden": laser(allow_raw_writes=True), "applied": laser(), "inline": laser(), "off": laser(),
        "renamed": laser(), "hot": laser(limits={"trip_c": 100}), "alarm": laser(profile="alarm"),
        "watched_set": watched(), "watched_off": watched(), "journalled": laser(),
        "sdi": {"chip": "m08045", "address": "0x21", "profile": "sdi"},
        "shut_down": panel(profile="host", temperature_source="./temp")}
    if version >= 2:
        result.update(reset=laser(on_reset="off"), inhibited=laser(inhibit_gpio="gpiochip0:0"), timed=laser(),
                      dimmed=laser(), unpowered=laser(enable_gpio="gpiochip0:1"), watched_refused=watched(),
                      watched_over=watched(limits={"max_current_ma": 200}))
    return {name: {**device, "i2c": bus} for bus, (name, device) in enumerate(result.items(), 1)}


def build_board(daemon, board, version):
    configure(daemon)
    daemon.env["LEDCTL_BOOT_ID"] = BOOT
    daemon.write_profile("alarm", "m08888", {"ch0.current_ma": 300, "shut_off_on_alarm": True})
    daemon.write_profile("sdi", "m08045", {"input": 0, "failover": [0, 1]})
    daemon.write_profile("host", "lds8160", {"a.current_ma": 10, "compensation": "host", "shutdown_c": 85})
    put(daemon.folder / "temp", 30000)
    everything = {**devices(version), "gone": laser(i2c=40), "removed": laser(i2c=41)}
    chips = {name: board.i2c(device["i2c"]).chip(int(device["address"], 16), device["chip"])
             for name, device in everything.items()}
    board.gpio(0, ["INHIBIT", "EN"])
    return chips


def open_state(daemon, version):
    forget_state(daemon)
    shutil.copytree(FORMATS[version], daemon.state_dir, dirs_exist_ok=True)
    daemon.write_config(devices(version), poll_ms=NEVER)
    daemon.start()
    polls = {name: daemon.status(name)["counters"]["polls"] for name in devices(version)}
    daemon.signal("SIGUSR1")
    wait_for(lambda: all(daemon.status(name)["counters"]["polls"] > count for name, count in polls.items()),
             "a poll of every device")


@pytest.fixture
def chips(daemon, version):
    """Every light is lit, and the files are still to be opened. The panel's temperature cannot be read."""
    with faked_board(daemon) as board:
        result = build_board(daemon, board, version)
        lit = {name: laser(i2c=device["i2c"]) if name.startswith("watched") else device
               for name, device in devices(version).items()}
        daemon.write_config({**lit, "removed": laser(i2c=41)}, poll_ms=NEVER)
        daemon.start()
        if version >= 2:
            daemon.call("apply", device="watched_refused", profile="100")
        daemon.stop()
        (daemon.folder / "temp").unlink()
        yield result


@every_format
def test_the_state_opens_whole(daemon, chips, version):
    open_state(daemon, version)
    assert "unreadable" not in daemon.log()
    for name, (output, profile, overrides, milliamps) in LASERS[version].items():
        status = daemon.status(name)
        assert [status[key] for key in ("output", "profile", "overrides")] == [output, profile, overrides]
        assert REASONS.get(name, "") in (status["output_reason"] or "")
        assert chips[name].sim()["lit"] == (output == "on"), name
        daemon.call("on", device=name)
        assert chips[name].sim()["ch0.current_ma"] == about(milliamps), name
    assert chips["overridden"].registers()[0x09] == 0x27
    assert chips["watched_set"].sim()["ch1.current_ma"] == about(50)
    assert chips["sdi"].sim()["input"] == 1
    assert chips["shut_down"].sim()["a.average_ma"] == 0
    if version >= 2:
        wait_chip(chips["removed"], False)
        assert (daemon.status("watched_over")["output"], chips["watched_over"].sim()["lit"]) == ("tripped", 0)

    # The record of a device that has left waits for it, and one that a rename superseded does not.
    daemon.write_config({"gone": laser(i2c=40), "old_name": devices(version)["renamed"]})
    daemon.call("reload")
    wait_for(lambda: daemon.status("gone")["state"] == "ok", "the device's return")
    status = daemon.status("gone")
    assert (status["output"], status["overrides"]) == ("off", {"ch0.current_ma": 100})
    assert daemon.status("old_name")["output"] == "on"


@every_format
def test_a_chip_that_holds_its_state_is_not_written(daemon, chips, version):
    open_state(daemon, version)
    daemon.stop()
    for chip in chips.values():
        chip.sim("clear")
    open_state(daemon, version)
    assert {name: writes for name, chip in chips.items() if (writes := setting_writes(chip.sim()))} == {}
