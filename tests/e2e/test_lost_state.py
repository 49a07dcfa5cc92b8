"""A refused change leaves no trace, a crash forgets nothing, and state that is lost is reported."""
import os
import shutil

import pytest

from harness import wait_for
from kinds import NEVER, refused, wait_stall
from policy_support import (FOREVER, assert_never_lit, change, check, current, every_way, has_reason, laser,
                            start, start_watching, state_folder, take_effect, wait_lit, wait_saved, watched)

THREE_CURRENTS = {"ch0.current_ma": 700, "ch1.current_ma": 600, "ch2.current_ma": 500}


def settings_held(daemon, device):
    return bytes.fromhex(daemon.sim(device)["registers"])[:0x62]


def wait_saved_in_stall(daemon, condition):
    """The record must reach the disk although the job of `a` has not come back."""
    transfers = daemon.sim("a")["wire_bits"]
    wait_saved(daemon, "a", condition)
    assert daemon.sim("a")["wire_bits"] == transfers


@every_way
@pytest.mark.parametrize("name", ["a", "b"])
def test_a_change_that_failed_part_way_on_a_watched_chip_is_undone(daemon, way, name):
    start_watching(daemon, NEVER, a=watched()).sim("a", clear=None)
    before = settings_held(daemon, "a")
    daemon.call("set", device="a", settings={}, dry_run=True)
    daemon.sim("a", fail_after=daemon.sim("a")["reads"] + 5, fail=FOREVER)
    refused(daemon.call, "set", device="a", settings=THREE_CURRENTS)
    assert settings_held(daemon, "a") != before
    wait_saved(daemon, "a", lambda record: "undo" in record)
    change(daemon, way, **{name: watched()})
    daemon.sim(name, fail=0)
    wait_for(lambda: settings_held(daemon, name) == before, "the undo")
    wait_for(lambda: not daemon.status(name)["managed"], "the daemon to go back to watching")


@pytest.mark.parametrize("transfers", range(2, 14))
def test_the_poll_that_undoes_a_change_restores_the_very_code(daemon, transfers):
    """On the way back to the old scale, the code is one lower for a moment."""
    start_watching(daemon, NEVER, a=watched()).sim("a", clear=None)
    before = settings_held(daemon, "a")
    daemon.call("set", device="a", settings={}, dry_run=True)
    daemon.sim("a", fail_after=daemon.sim("a")["reads"] + transfers, fail=FOREVER)
    refused(daemon.call, "set", device="a", settings={"ch0.current_ma": 100})
    daemon.sim("a", fail=0)
    daemon.poll("a")
    wait_for(lambda: settings_held(daemon, "a") == before, "the undo")


def test_a_change_that_a_crash_cuts_short_on_a_watched_chip_is_undone(daemon):
    start_watching(daemon, NEVER, a=watched()).sim("a", clear=None)
    before = settings_held(daemon, "a")
    daemon.call("set", device="a", settings={}, dry_run=True)
    daemon.sim("a", fail_after=daemon.sim("a")["reads"] + 5, stall_ms=30_000)
    with daemon.connect() as client:
        client.send("set", device="a", settings=THREE_CURRENTS)
        wait_stall(daemon, "a")
        assert settings_held(daemon, "a") != before
        wait_saved_in_stall(daemon, lambda record: "undo" in record)
        change(daemon, "crash", a=watched())
    wait_for(lambda: settings_held(daemon, "a") == before, "the undo")


def test_an_undo_lights_nothing_above_a_new_limit(daemon):
    """The chip held 300 mA before the change that the crash cuts short, and 100 mA at the crash."""
    start_watching(daemon, NEVER, a=watched()).sim("a", clear=None)
    daemon.call("set", device="a", settings={}, dry_run=True)
    daemon.sim("a", fail_after=daemon.sim("a")["reads"], stall_ms=30_000)
    with daemon.connect() as client:
        client.send("set", device="a", settings={"ch0.current_ma": 100})
        wait_stall(daemon, "a")
        while daemon.sim("a")["ch0.current_ma"] > 200:
            daemon.sim("a", stuck=False, stall_ms=30_000)
            wait_stall(daemon, "a")
        wait_saved_in_stall(daemon, lambda record: "undo" in record)
        daemon.sim("a", clear=None)
        change(daemon, "crash", a=watched(limits={"max_current_ma": 200}))
    wait_lit(daemon, "a", False)
    daemon.wait_polls("a")
    assert daemon.sim("a")["ch0.peak_ma"] <= 200
    assert "max_current_ma" in daemon.status("a")["output_reason"]


def crash_once_dark(daemon, reason):
    """Lets one transfer through at a time, and kills the daemon in the one after the darkening write."""
    wait_stall(daemon, "a")
    while daemon.sim("a")["lit"]:
        daemon.sim("a", stuck=False, stall_ms=30_000)
        wait_stall(daemon, "a")
    wait_saved_in_stall(daemon, has_reason(reason))
    daemon.sim("a", temperature_c=25, clear=None)
    take_effect(daemon, "crash")


def test_a_crash_as_the_chip_trips_forgets_no_trip(daemon):
    start(daemon, a=laser(limits={"trip_c": 100})).sim("a", temperature_c=120, stall_ms=30_000)
    crash_once_dark(daemon, "hot")
    assert_never_lit(daemon, "a")
    assert daemon.status("a")["output"] == "tripped"


def test_a_crash_as_a_watched_chip_is_darkened_forgets_none_of_its_settings(daemon):
    start_watching(daemon, NEVER, a=watched()).sim("a", stall_ms=30_000)
    with daemon.connect() as client:
        client.send("off", device="a")
        crash_once_dark(daemon, "off")
    assert daemon.status("a")["output"] == "off"
    daemon.call("on", device="a")
    assert current(daemon, "a") == 300


@pytest.mark.parametrize("cause", ["trip", "off of a watched chip"])
def test_a_stuck_disk_holds_no_darkness_back(daemon, cause):
    start_watching(daemon, a=laser(limits={"trip_c": 100}) if cause == "trip" else watched())
    journal = state_folder(daemon) / "state.journal"
    wait_for(lambda: not journal.exists(), "the journal to be folded into the state file")
    os.mkfifo(journal)
    with daemon.connect() as client:
        if cause == "trip":
            daemon.sim("a", temperature_c=120)
        else:
            client.send("off", device="a")
        wait_lit(daemon, "a", False)
        wait_for(lambda: check(daemon)[0] >= 1, "a warning")
    daemon.kill()


def test_check_warns_while_saving_fails(daemon):
    start(daemon, a=laser())
    assert check(daemon)[0] == 0
    draft = state_folder(daemon) / "state.json.new"
    draft.mkdir()
    assert daemon.call("off")["saved"] is False
    status, summary = check(daemon)
    assert status == 1 and "save" in summary
    draft.rmdir()
    wait_for(lambda: check(daemon)[0] == 0, "the warning to end")


@every_way
def test_check_warns_after_an_unreadable_state_file_until_on(daemon, way):
    start(daemon, a=laser()).call("off")
    daemon.stop()
    (state_folder(daemon) / "state.json").write_text("{")
    daemon.start()
    for _ in range(2):
        status, summary = check(daemon)
        assert status >= 1 and "state" in summary
        assert "state" in daemon.status("a")["output_reason"]
        take_effect(daemon, way)
    daemon.call("on", device="a")
    assert check(daemon)[0] == 0


@pytest.mark.parametrize("device", [watched(), {"chip": "m08045", "spi": "/dev/spidev0.1", "profile": "sdi"}],
                         ids=["watched light", "reclocker"])
def test_check_warns_of_an_unreadable_state_file_that_darkens_nothing(daemon, device):
    daemon.write_profile("sdi", "m08045", {"input": 1})
    start(daemon, a=device).call("off", device="a")
    daemon.stop()
    (state_folder(daemon) / "state.json").write_text("{")
    assert check(daemon.start())[0] >= 1


def damage_the_journal(daemon, last_request):
    """Leaves the state of a crash, with rubbish before the journal's last line."""
    start(daemon, a=laser())
    folder = state_folder(daemon)
    (folder / "state.json.new").mkdir()  # keeps the journal from being folded into the state file
    daemon.call("set", device="a", settings={"ch0.current_ma": 200})
    last_request()
    daemon.kill()
    shutil.rmtree(folder / "state.json.new")
    journal = folder / "state.journal"
    if not journal.exists():
        journal = folder / "state.journal.old"  # an attempt to write the state file has set it aside
    *earlier, last = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join([*earlier, "rubbish\n", last]))


def test_a_damaged_journal_line_is_logged(daemon):
    damage_the_journal(daemon, lambda: daemon.call("set", device="a", settings={"ch0.current_ma": 100}))
    daemon.start()
    wait_for(lambda: "state.journal" in daemon.log().rsplit("is starting")[-1], "a line in the log")
    assert daemon.sim("a")["ch0.current_ma"] < 110


def test_an_off_behind_a_damaged_journal_line_lights_nothing(daemon):
    damage_the_journal(daemon, lambda: daemon.call("off", device="a"))
    assert daemon.start().status("a")["output"] == "off"
    assert not daemon.sim("a")["lit"]
