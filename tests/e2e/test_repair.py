"""Chips that are reset, unplugged or meddled with."""
import time

import pytest

from harness import wait_for
from kinds import ENGINE, NEVER, PANEL, SDI, every_chip, refused, wait_stall


def polls(daemon):
    return daemon.status("dev")["counters"]["polls"]


def fault_then_polls(daemon, count, **controls):
    """The count is taken in the same turn of the daemon as the fault. One more poll may be under way."""
    with daemon.connect() as client:
        client.send("sim", device="dev", controls=controls)
        before = client.call("status")["devices"]["dev"]["counters"]["polls"]
    wait_for(lambda: polls(daemon) >= before + count, "the polls")


@every_chip
def test_a_power_cycle_is_repaired_within_two_polls(daemon, kind):
    day = kind.held(kind.start(daemon, poll_ms=100))
    fault_then_polls(daemon, 2, power_cycle=None)
    assert kind.held(daemon) == day
    assert daemon.status("dev")["counters"]["repairs"] == 1
    assert [event["name"] for event in daemon.events("dev", "repaired")] == ["reset"]
    assert daemon.sim("dev").get("startup_violations", 0) == 0


@every_chip
def test_a_reset_is_noticed_even_if_a_set_comes_first(daemon, kind):
    kind.start(daemon, poll_ms=200)
    daemon.call("set", device="dev", settings={kind.key: kind.values[0]})
    wanted = kind.held(daemon)
    daemon.call("set", device="dev", settings={kind.key: kind.values[1]})
    daemon.sim("dev", power_cycle=None)
    daemon.call("set", device="dev", settings={kind.key: kind.values[0]})
    daemon.wait_polls("dev")
    assert kind.held(daemon) == wanted


@every_chip
def test_a_chip_that_is_plugged_in_late_is_brought_up(daemon, kind):
    day = kind.held(kind.start(daemon))
    daemon.sim("dev", unplug=None)
    daemon.stop()
    status = daemon.start().status("dev")
    assert status["state"] == "absent" and "check the chip's power" in status["reason"]
    assert set(status["readings"].values()) == {None}
    assert refused(daemon.call, "set", device="dev", settings={kind.key: kind.values[0]}).kind == "device"

    fault_then_polls(daemon, 2, plug=None)
    assert kind.held(daemon) == day
    assert daemon.status("dev")["state"] == "ok"
    assert daemon.status("dev")["counters"]["repairs"] == 1


@every_chip
def test_the_rolling_check_reads_every_register_within_30_s_at_a_few_reads_a_poll(daemon, kind):
    """At the default period 30 s are 120 polls, so the pace of a few tells."""
    kind.start(daemon, poll_ms=250)
    documented = {entry["register"] for entry in daemon.call("reg.dump", device="dev")["registers"]}
    with daemon.connect() as client:
        before = polls(daemon)
        client.call("trace", device="dev")
        daemon.wait_polls("dev", 1)
        first = polls(daemon)
        daemon.wait_polls("dev", 5)
        at_least = polls(daemon) - first
        client.call("status")
        at_most = polls(daemon) - before
        reads = [t["register"] for t in client.notifications if t["op"] == "read"]
    assert len(reads) <= 16 * (at_most + 1)
    # The check walks the map at this pace, beside the one register that shows a reset.
    walked = {address for address in reads if reads.count(address) == 1}
    assert len(walked) / at_least * 120 >= len(documented & set(kind.stored))


@every_chip
def test_a_register_that_someone_changed_is_put_back(daemon, kind):
    """The check covers the whole map in any one poll that is longer than its round."""
    day = kind.held(kind.start(daemon, poll_ms=NEVER))
    daemon.sim("dev", poke=kind.drift)
    daemon.sim("dev", clear=None)
    daemon.write_config({"dev": kind.device()}, poll_ms=NEVER - 1)
    daemon.call("reload")
    assert kind.held(daemon) == day
    event, = daemon.events("dev", "repaired")
    assert event["name"] == "drift"
    assert [write["register"] for write in event["writes"]] == [int(kind.drift.split(":")[0], 16)]


def test_the_rolling_check_finds_a_change_by_itself(daemon):
    day = PANEL.held(PANEL.start(daemon, poll_ms=10))
    daemon.sim("dev", poke="0x7f:0x11")
    PANEL.wait_held(daemon, day)
    wait_for(lambda: daemon.status("dev")["counters"]["repairs"] == 1, "the repair to be counted")


def test_sigusr1_checks_the_chips_at_once(daemon):
    day = ENGINE.held(ENGINE.start(daemon, poll_ms=NEVER))
    daemon.sim("dev", power_cycle=None)
    daemon.signal("SIGUSR1")
    ENGINE.wait_held(daemon, day)


def test_a_chip_that_keeps_losing_its_settings_is_not_hammered(daemon):
    day = PANEL.held(PANEL.start(daemon, poll_ms=10))

    def lose_settings_for_100_polls():
        # A reset in the midst of a repair has a reason of its own, so each repair is left to finish.
        if PANEL.held(daemon) == day:
            daemon.sim("dev", power_cycle=None)
        status = daemon.status("dev")
        return polls(daemon) >= 100 and "keeps losing its settings" in (status["reason"] or "") and status

    began = time.monotonic()
    status = wait_for(lose_settings_for_100_polls, "the back-off")
    assert status["state"] == "failed"
    assert status["counters"]["repairs"] <= 10 + 5 * (time.monotonic() - began)

    daemon.wait_state("dev", "ok")
    assert PANEL.held(daemon) == day


def test_a_chip_that_ignores_writes_is_failed_and_still_polled(daemon):
    day = ENGINE.held(ENGINE.start(daemon, poll_ms=10))
    daemon.sim("dev", drop_writes=1_000_000, power_cycle=None)
    assert "reads back" in daemon.wait_state("dev", "failed")["reason"]
    daemon.wait_polls("dev", 30)
    assert daemon.status("dev")["age_ms"] is not None
    daemon.sim("dev", drop_writes=0)
    daemon.wait_state("dev", "ok")
    assert ENGINE.held(daemon) == day
    assert daemon.log().count("dev: failed") == 1


@pytest.mark.parametrize("transfers", range(110, 200, 9))
def test_a_reset_in_the_midst_of_start_up_passes_no_limit(daemon, transfers):
    day = ENGINE.held(ENGINE.start(daemon, poll_ms=NEVER))
    daemon.sim("dev", power_cycle=None, fail_after=transfers, stall_ms=30_000)
    daemon.signal("SIGUSR1")
    wait_stall(daemon)
    daemon.sim("dev", power_cycle=None, stuck=False)
    wait_for(lambda: polls(daemon) == 2, "the repair to end")
    daemon.signal("SIGUSR1")
    ENGINE.wait_held(daemon, day)
    assert all(daemon.sim("dev")[peak] <= ENGINE.limit for peak in ENGINE.peaks)


def test_a_lasting_fault_is_one_line_when_it_starts_and_one_when_it_ends(daemon):
    ENGINE.start(daemon, poll_ms=10)
    wait_for(lambda: "ready" in daemon.log())
    before = len(daemon.log().splitlines())
    daemon.sim("dev", ch1="open")
    daemon.wait_alarm("dev", "ch1.open_or_short")
    daemon.wait_polls("dev", 20)
    daemon.sim("dev", ch1="ok")
    daemon.wait_alarm("dev", "ch1.open_or_short", False)
    daemon.sim("dev", unplug=None)
    daemon.wait_state("dev", "absent")
    daemon.wait_polls("dev", 20)
    daemon.sim("dev", plug=None)
    daemon.wait_state("dev", "ok")
    alarms = [event["type"] for event in daemon.events("dev") if event["name"] == "ch1.open_or_short"]
    assert alarms == ["alarm_raised", "alarm_cleared"]
    daemon.stop()

    lines = [line.split(": ")[2] for line in daemon.log().splitlines()[before:-1]]
    assert lines == ["alarm ch1.open_or_short raised", "alarm ch1.open_or_short cleared", "absent", "ok"]


@pytest.mark.parametrize("transfers", range(12))
def test_a_reset_in_mid_poll_raises_no_alarm_and_moves_no_video(daemon, transfers):
    """At power-up a reclocker is on input 0, and takes the other inputs for lost."""
    SDI.start(daemon).sim("dev", in0="hd", in1="hd")
    daemon.call("set", device="dev", settings={"failover": [0, 1], "input": 1})
    daemon.wait_polls("dev", 3)
    before = daemon.status("dev")
    daemon.sim("dev", fail_after=transfers, stall_ms=60_000)
    wait_stall(daemon)
    daemon.sim("dev", power_cycle=None, stuck=False)
    wait_for(lambda: daemon.status("dev")["counters"]["repairs"], "the repair")
    daemon.wait_polls("dev", 3)
    after = daemon.status("dev")
    assert (daemon.sim("dev")["input"], after["counters"]["failovers"]) == (1, 0)
    assert after["alarms"]["in1.signal_lost"] == before["alarms"]["in1.signal_lost"]
