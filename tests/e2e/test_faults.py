"""All or nothing, and what a stuck bus may and may not hold up."""
import contextlib

import pytest

from harness import RpcError, wait_for
from kinds import ENGINE, MONITOR, NEVER, PANEL, as_log, every_chip, refused, wait_stall, watch_afresh


@every_chip
def test_a_passing_bus_error_is_retried(daemon, kind):
    kind.start(daemon, poll_ms=NEVER).sim("dev", fail=2)
    assert daemon.call("set", device="dev", settings={kind.key: kind.values[0]})["writes"]
    status = daemon.status("dev")
    assert (status["state"], status["counters"]["bus_errors"]) == ("ok", 2)


@every_chip
def test_a_wrong_read_back_undoes_the_change(daemon, kind):
    day = kind.held(kind.start(daemon, poll_ms=NEVER))
    daemon.sim("dev", drop_writes=1)
    error = refused(daemon.call, "apply", device="dev", profile=f"{kind.chip}-night")
    assert error.kind == "device" and "reads back" in error.message and "were put back" in error.message
    assert kind.held(daemon) == day
    assert daemon.status("dev")["profile"] == f"{kind.chip}-day"


@every_chip
@pytest.mark.parametrize("watched", [False, True], ids=["managed", "watched"])
def test_what_could_not_be_undone_is_put_back_when_the_bus_returns(daemon, kind, watched):
    day = kind.held(kind.start(daemon, poll_ms=NEVER))
    scan = 0
    if watched:
        daemon.stop()
        kind.start(daemon, poll_ms=NEVER, profile=None).sim("dev", clear=None)
        daemon.call("set", device="dev", settings={}, dry_run=True)
        scan = daemon.sim("dev")["reads"]
    daemon.sim("dev", fail_after=scan + 3, fail=1_000_000)
    error = refused(daemon.call, "apply", device="dev", profile=f"{kind.chip}-night")
    assert "will be put back" in error.message
    assert kind.held(daemon) != day
    assert daemon.status("dev")["state"] == "failed"

    daemon.sim("dev", fail=0)
    daemon.signal("SIGUSR1")
    kind.wait_held(daemon, day)


def test_two_clients_changes_never_interleave(daemon):
    ENGINE.start(daemon, poll_ms=NEVER).sim("dev", wire_hz=400_000, clear=None)
    with daemon.connect() as one, daemon.connect() as two:
        asked = [(client, client.send("set", device="dev", settings=dict.fromkeys(ENGINE.day, ma)))
                 for step in range(4) for client, ma in ((one, 300 + 40 * step), (two, 700 + 40 * step))]
        plans = [as_log(client.result(request)["writes"]) for client, request in asked]
    log = ENGINE.write_log(daemon)
    assert all(plan in log for plan in plans)
    assert len(log.split()) == sum(len(plan.split()) for plan in plans)


def two_buses(daemon, poll_ms=20):
    for kind in (PANEL, ENGINE, MONITOR):
        kind.write_profiles(daemon)
    daemon.write_config({"dev": ENGINE.device(), "neighbour": PANEL.device(), "other": MONITOR.device()},
                        poll_ms=poll_ms)
    return daemon.start()


def test_a_stuck_bus_stalls_its_devices_and_no_other(daemon):
    two_buses(daemon).sim("dev", stuck=True)
    for device in ("dev", "neighbour"):
        status = daemon.wait_state(device, "stalled")
        assert set(status["readings"].values()) == {None}
        assert "has blocked" in status["reason"]
    daemon.wait_polls("other", 10)
    daemon.call("set", device="other", settings={"input": 1})
    assert refused(daemon.call, "set", device="neighbour", settings={"a.current_ma": 1}).kind == "busy"
    assert daemon.call("get", device="neighbour", keys=["a.current_ma"])["settings"] == {"a.current_ma": 20}

    error = refused(daemon.call, "off", device="dev")
    assert error.kind == "busy" and "as soon as it can be reached" in error.message
    assert daemon.status("dev")["output"] == "off"

    daemon.sim("dev", stuck=False)
    for device in ("dev", "neighbour"):
        daemon.wait_state(device, "ok")
    wait_for(lambda: not daemon.sim("dev")["lit"], "the remembered off")
    assert daemon.sim("neighbour")["a.current_ma"] == 20
    assert [event["name"] for event in daemon.events("neighbour", "state")] == ["ok", "stalled", "ok"]


def test_a_write_that_lands_after_its_time_out_is_undone_first_thing(daemon):
    PANEL.start(daemon, poll_ms=NEVER).sim("dev", stall_ms=30_000, clear=None)
    with daemon.connect() as client:
        client.call("trace", device="dev")
        asked = [client.send("set", device="dev", settings={"a.current_ma": value}) for value in (5, 6)]
        assert [refused(client.result, request).kind for request in asked] == ["timeout", "timeout"]
        daemon.sim("dev", stuck=False)
        transfers = [client.notification() for _ in range(3)]
    assert [(t["op"], t["register"], t["value"]) for t in transfers] == [
        ("write", 0, 0x28), ("read", 0, 0x28), ("write", 0, 0xa0)]
    assert daemon.wait_state("dev", "ok")["overrides"] == {}
    assert daemon.sim("dev")["write_log"] == "00=28 00=a0"


def test_off_overtakes_queued_work_and_cancels_a_queued_on(daemon):
    PANEL.start(daemon, poll_ms=NEVER).sim("dev", stall_ms=30_000, clear=None)
    with daemon.connect() as client:
        changes = [client.send("set", device="dev", settings={"a.current_ma": value}) for value in (5, 6, 7)]
        wait_stall(daemon)
        on = client.send("on", device="dev")
        off = client.send("off", device="dev")
        assert refused(client.result, on).kind == "busy"
        daemon.sim("dev", stuck=False)
        for request in (off, *changes):
            client.result(request)
    assert daemon.sim("dev")["write_log"] == "00=28 03=00 00=30 00=38"
    assert daemon.status("dev")["output"] == "off"


def test_an_off_during_an_on_wins(daemon):
    ENGINE.start(daemon, poll_ms=NEVER).call("off")
    daemon.sim("dev", stall_ms=30_000)
    with daemon.connect() as client:
        on = client.send("on", device="dev")
        wait_stall(daemon)
        off = client.send("off", device="dev")
        assert refused(client.result, on).kind == "busy"
        daemon.sim("dev", stuck=False)
        client.result(off)
    assert not daemon.sim("dev")["lit"]


def test_only_off_is_remembered_for_a_chip_that_is_gone(daemon):
    PANEL.start(daemon).sim("dev", unplug=None)
    daemon.wait_state("dev", "absent")
    assert refused(daemon.call, "set", device="dev", settings={"a.current_ma": 3}).kind == "device"
    assert refused(daemon.call, "off", device="dev").kind == "device"
    assert refused(daemon.call, "on", device="dev").kind == "device"
    daemon.sim("dev", clear=None, plug=None)
    status = daemon.wait_state("dev", "ok")
    assert (status["output"], status["overrides"]) == ("off", {})
    assert daemon.sim("dev")["a.peak_ma"] == 0


def test_a_stuck_bus_does_not_keep_the_daemon_from_stopping(daemon):
    two_buses(daemon).sim("dev", stuck=True)
    daemon.wait_state("dev", "stalled")
    daemon.stop()
    assert "stuck" in daemon.log()


@every_chip
def test_a_failed_apply_is_undone_even_if_the_profile_was_broken(daemon, kind):
    day = kind.held(kind.start(daemon, poll_ms=NEVER))
    daemon.stop()
    daemon.write_profile(f"{kind.chip}-day", kind.chip, {"no_such_setting": 1})
    daemon.start().sim("dev", clear=None)
    daemon.call("apply", device="dev", profile=f"{kind.chip}-night", dry_run=True)
    daemon.sim("dev", fail_after=daemon.sim("dev")["reads"] + 4, fail=3)
    error = refused(daemon.call, "apply", device="dev", profile=f"{kind.chip}-night")
    assert "were put back" in error.message
    assert daemon.sim("dev")["writes"] >= 4
    assert kind.held(daemon) == day


def test_a_command_that_timed_out_does_not_run_later(daemon):
    PANEL.start(daemon, poll_ms=NEVER).sim("dev", clear=None, stuck=True)
    assert refused(daemon.call, "calibrate", device="dev").kind == "timeout"
    daemon.sim("dev", stuck=False)
    daemon.wait_state("dev", "ok")
    facts = daemon.sim("dev")
    assert (facts["calibrations"], facts["lit"]) == (0, 1)


def test_a_failover_that_fails_is_logged_once_and_paced(daemon):
    daemon.write_profile("both", "m08035", {"failover": [0, 1]})
    daemon.write_config({"dev": {**MONITOR.device(), "profile": "both"}})
    daemon.start().sim("dev", drop_writes=1_000_000, in0="none")
    wait_for(lambda: "failover failed" in daemon.log(), "the report")
    daemon.wait_polls("dev", 10)
    daemon.sim("dev", drop_writes=0)
    wait_for(lambda: daemon.sim("dev")["input"] == 1, "the failover")
    assert daemon.log().count("failover failed") == 1


@pytest.mark.parametrize("attempt", range(5))
def test_a_change_that_a_stop_refuses_leaves_no_trace(daemon, attempt):
    with PANEL.start(daemon, poll_ms=NEVER).connect() as client:
        asked = [(client.send("set", device="dev", settings={"a.current_ma": value}), value)
                 for value in (1 + step % 150 / 8 for step in range(600))]
        client.result(asked.pop(0)[0])
        acknowledged = 1
        daemon.stop()
        with contextlib.suppress(RpcError, ConnectionError):
            for request, value in asked:
                client.result(request)
                acknowledged = value
    assert watch_afresh(daemon, PANEL)["a.current_ma"] == acknowledged
