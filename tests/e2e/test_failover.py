"""Failover on marginal links, under the daemon. The rules' timing is tested in tests/unit/m080x5."""
import pytest

from harness import RpcError, wait_for

DEVICE = {"chip": "m08045", "i2c": 1, "address": "0x21"}


def start(daemon, **settings):
    daemon.write_profile("sdi", "m08045", settings)
    daemon.write_config({"sdi": {**DEVICE, "profile": "sdi"}})
    daemon.start().sim("sdi", in2="hd")
    daemon.wait_polls("sdi")


def moves(daemon):
    """The input that each move went to, and its reason."""
    return [(event["changes"][0]["to"], event["reason"]) for event in daemon.events("sdi", "changed")
            if event["name"] == "failover"]


def wait_moves(daemon, count):
    wait_for(lambda: len(moves(daemon)) >= count, f"move {count}")
    return moves(daemon)


def glitch(daemon, name, times):
    """Each dropout falls into a poll of its own, and none into a poll that is clearing an earlier latch."""
    daemon.wait_polls("sdi")
    for _ in range(times):
        daemon.sim("sdi", glitch=name)
        daemon.wait_polls("sdi")


def test_an_input_that_never_locks_is_left_and_passed_over(daemon):
    start(daemon, failover=[0, 1, 2], failover_on="lock")
    daemon.sim("sdi", in1="no_lock", in0="none")
    assert wait_moves(daemon, 2) == [(1, "input 0 lost its signal"),
                                     (2, "input 1 has signal but does not lock")]
    daemon.sim("sdi", in0="hd")
    daemon.wait_alarm("sdi", "in0.signal_lost", active=False)
    daemon.call("set", device="sdi", settings={"failover": [1, 0, 2]})
    daemon.sim("sdi", in2="none")
    assert wait_moves(daemon, 3)[2] == (0, "input 2 lost its signal")
    assert daemon.status("sdi")["counters"]["failovers"] == 3


def test_without_the_new_settings_only_a_lasting_loss_of_signal_moves(daemon):
    start(daemon, failover=[0, 1])
    glitch(daemon, "in0", 6)
    daemon.sim("sdi", in0="no_lock")
    daemon.wait_polls("sdi", 40)
    assert moves(daemon) == []
    daemon.sim("sdi", in0="none")
    assert wait_moves(daemon, 1) == [(1, "input 0 lost its signal")]


def test_the_hold_rides_out_a_loss(daemon):
    start(daemon, failover=[0, 1], failover_hold_ms=600000)
    daemon.sim("sdi", in0="none")
    daemon.wait_polls("sdi", 10)
    assert moves(daemon) == []
    daemon.call("set", device="sdi", settings={"failover_hold_ms": "100ms"})
    assert wait_moves(daemon, 1) == [(1, "input 0 lost its signal")]


def test_dropouts_move_the_video_to_the_standby_with_the_best_record(daemon):
    start(daemon, failover=[0, 1, 2], failover_dropouts=3, failover_hold_ms=20)
    # Input 2 had no signal at first, which counts as one dropout. Input 1 gets two.
    glitch(daemon, "in1", 2)
    glitch(daemon, "in0", 2)
    assert moves(daemon) == []
    glitch(daemon, "in0", 1)
    assert wait_moves(daemon, 1) == [(2, "input 0 had 3 dropouts within 10 s")]


def test_a_return_waits_longer_after_it_has_failed(daemon):
    start(daemon, failover=[0, 1], failover_return_s=0.3)
    for count, wait in (2, "0.3"), (4, "0.6"):
        daemon.sim("sdi", in0="none")
        wait_moves(daemon, count - 1)
        daemon.sim("sdi", in0="hd")
        assert wait_moves(daemon, count)[-1] == (
            0, f"input 0 is preferred and has had no dropout for {wait} s")
        daemon.wait_polls("sdi")


def test_a_choice_made_with_set_stands_until_its_input_fails(daemon):
    start(daemon, failover=[0, 1], failover_return_s=0.1)
    daemon.call("set", device="sdi", settings={"input": 1})
    daemon.wait_polls("sdi", 40)
    assert moves(daemon) == []
    daemon.stop()
    daemon.start().wait_polls("sdi", 40)
    assert daemon.sim("sdi")["input"] == 1
    daemon.sim("sdi", in1="none")
    assert wait_moves(daemon, 1) == [(0, "input 1 lost its signal")]


def test_a_return_follows_a_failover_from_before_a_restart(daemon):
    start(daemon, failover=[0, 1], failover_return_s=0.1)
    daemon.sim("sdi", in0="none")
    wait_moves(daemon, 1)
    daemon.stop()
    daemon.start().sim("sdi", in0="hd")
    wait_for(lambda: daemon.sim("sdi")["input"] == 0, "the return")


@pytest.mark.parametrize("name, status", [("in0", 2), ("in1", 1)])
def test_an_unstable_input_fails_check(daemon, name, status):
    start(daemon, power_all_inputs=True)
    daemon.sim("sdi", in3="hd")
    glitch(daemon, name, 4)
    assert daemon.ctl("check").returncode == 0
    glitch(daemon, name, 1)
    done = daemon.ctl("check")
    assert (done.returncode, f"{name}.unstable" in done.stdout) == (status, True)


def test_a_chip_that_is_only_watched_reports_an_unstable_input(daemon):
    daemon.write_config({"sdi": DEVICE})
    daemon.start().wait_polls("sdi")
    glitch(daemon, "in0", 5)
    daemon.wait_alarm("sdi", "in0.unstable")
    assert "in1.unstable" not in daemon.status("sdi")["alarms"]


@pytest.mark.parametrize("key, value", [
    ("failover_on", "rate"), ("failover_hold_ms", -1), ("failover_dropouts", 0), ("failover_dropouts", 51),
    ("failover_return_s", 0),
])
def test_a_value_out_of_range_is_refused(daemon, key, value):
    start(daemon, failover=[0, 1])
    with pytest.raises(RpcError, match=key):
        daemon.call("set", device="sdi", settings={key: value})
