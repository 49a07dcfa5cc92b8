"""The M08035 and M08045 under the daemon."""
import pytest

from harness import RpcError, wait_for
from kinds import NEVER

I2C = {"i2c": 1, "address": "0x21"}
SPI = {"spi": "/dev/spidev0.0"}
FAILOVER = {"failover": [0, 1, 3]}
on_both_buses = pytest.mark.parametrize("bus", [I2C, SPI], ids=["i2c", "spi"])


def start(daemon, settings, bus=I2C, chip="m08045", **more):
    daemon.write_profile("sdi", chip, settings)
    daemon.write_config({"sdi": {"chip": chip, "profile": "sdi", **bus, **more}})
    daemon.start()
    daemon.sim("sdi", in0="hd", in1="sd", in2="none", in3="hd")
    daemon.wait_polls("sdi")


def counts(daemon):
    return {name: alarm["count"] for name, alarm in daemon.status("sdi")["alarms"].items()}


def by_input(alarms):
    """The inputs that these alarms are about."""
    return {name.split(".")[0] for name in alarms if "." in name}


def selected(daemon):
    """The input that the chip is on, once the daemon has had time to move it."""
    daemon.wait_polls("sdi", 3)
    return daemon.sim("sdi")["input"]


def fail_over(daemon, **more):
    """Leaves the chip on input 1, with input 0 back."""
    start(daemon, FAILOVER, **more)
    daemon.sim("sdi", in0="none")
    wait_for(lambda: daemon.status("sdi")["readings"]["input"] == 1, "the failover")
    daemon.sim("sdi", in0="hd")
    daemon.wait_alarm("sdi", "in0.signal_lost", active=False)


@on_both_buses
def test_settings_readings_and_quiet_polls(daemon, bus):
    start(daemon, {"failover": [0, 1], "out_b.mode": "data"}, bus)
    readings = daemon.status("sdi")["readings"]
    assert (readings["locked"], readings["rate"], readings["input"]) == (True, "hd", 0)
    daemon.sim("sdi", clear=None)
    result = daemon.call("set", device="sdi", settings={"out_a.swing_mv": "600mV"})
    assert [(write["register"], write["value"]) for write in result["writes"]] == [(0x09, 0x84)]
    daemon.wait_polls("sdi", 3)
    facts = daemon.sim("sdi")
    assert (facts["write_log"], facts["out_b"], facts["reserved_changed"]) == ("09=84", 1, 0)


@on_both_buses
def test_a_glitch_between_polls_is_one_raise_and_one_clear(daemon, bus):
    start(daemon, FAILOVER, bus)
    before, seen = counts(daemon), len(daemon.events())
    daemon.sim("sdi", glitch="in0")
    assert selected(daemon) == 0
    assert counts(daemon)["in0.signal_lost"] == before["in0.signal_lost"] + 1
    assert [event["type"] for event in daemon.events()[seen:] if event["name"] == "in0.signal_lost"] == [
        "alarm_raised", "alarm_cleared"]


def test_only_powered_inputs_are_reported_and_a_switch_is_no_alarm(daemon):
    start(daemon, {})
    before = counts(daemon)
    assert by_input(before) == {"in0"}
    daemon.call("set", device="sdi", settings={"input": 1})
    daemon.wait_polls("sdi")
    after = counts(daemon)
    assert (by_input(after), after["in1.signal_lost"]) == ({"in1"}, 0)
    assert after["lock_lost"] == before["lock_lost"]


def test_a_lost_standby_input_is_a_warning(daemon):
    start(daemon, FAILOVER)
    assert "in2.signal_lost" not in counts(daemon)
    assert daemon.ctl("check").returncode == 0
    daemon.sim("sdi", in1="none")
    daemon.wait_alarm("sdi", "in1.signal_lost")
    assert daemon.ctl("check").returncode == 1
    daemon.sim("sdi", in3="none", in0="none")
    daemon.wait_alarm("sdi", "in0.signal_lost")
    assert daemon.ctl("check").returncode == 2


@pytest.mark.parametrize("idle", ["ones", "zeros"])
def test_a_missing_spi_chip_is_absent(daemon, idle):
    start(daemon, FAILOVER, SPI)
    before = counts(daemon)
    daemon.sim("sdi", spi_idle=idle, unplug=None)
    assert daemon.wait_state("sdi", "absent")["readings"]["locked"] is None
    daemon.sim("sdi", plug=None)
    daemon.wait_state("sdi", "ok")
    assert selected(daemon) == 0
    assert counts(daemon) == before


def test_3g_never_reaches_an_m08035(daemon):
    start(daemon, {}, chip="m08035", allow_raw_writes=True)
    daemon.sim("sdi", clear=None)
    for args in ["set", "sdi", "rate=3g"], ["reg", "write", "sdi", "0x12", "0x0c"]:
        done = daemon.ctl(*args)
        assert done.returncode == 2
        assert "no 3G" in done.stderr
    assert daemon.sim("sdi")["writes"] == 0


def test_off_holds_through_resets_and_failover_goes_on(daemon):
    start(daemon, {**FAILOVER, "out_b.mode": "data"})
    daemon.call("off")
    assert daemon.sim("sdi")["lit"] == 1
    daemon.call("off", device="sdi")
    with pytest.raises(RpcError, match="master reset would"):
        daemon.call("reset", device="sdi")
    daemon.call("reset", device="sdi", soft=True)
    daemon.sim("sdi", in0="none")
    wait_for(lambda: daemon.sim("sdi")["input"] == 1, "the failover")
    assert daemon.sim("sdi")["lit"] == 0
    daemon.call("on", device="sdi")
    daemon.call("reset", device="sdi")
    assert selected(daemon) == 1
    facts = daemon.sim("sdi")
    assert (facts["out_a"], facts["out_b"]) == (1, 1)


@on_both_buses
def test_failover_takes_the_first_with_signal_and_stays(daemon, bus):
    fail_over(daemon, bus=bus)
    assert selected(daemon) == 1
    assert daemon.status("sdi")["counters"]["failovers"] == 1
    assert [event["name"] for event in daemon.events("sdi", "changed")] == ["failover"]

    daemon.sim("sdi", in0="none")
    daemon.sim("sdi", in1="none")
    assert selected(daemon) == 3
    daemon.sim("sdi", in2="hd", in3="none")
    assert selected(daemon) == 3
    daemon.sim("sdi", in0="hd")
    assert selected(daemon) == 0
    assert daemon.status("sdi")["counters"]["failovers"] == 3


def test_the_choice_survives_repair_reload_and_restart(daemon):
    fail_over(daemon)
    for fault in {"power_cycle": None}, {"poke": "0x07:0x40"}:
        repairs = daemon.status("sdi")["counters"]["repairs"]
        daemon.sim("sdi", fault)
        wait_for(lambda: daemon.status("sdi")["counters"]["repairs"] > repairs, "the repair")
        assert selected(daemon) == 1

    daemon.sim("sdi", clear=None)
    daemon.call("set", device="sdi", settings={"out_a.swing_mv": 600})
    daemon.write_profile("sdi", "m08045", {**FAILOVER, "in1.equalizer": "large"})
    daemon.call("reload")
    wait_for(lambda: "01=0c" in daemon.sim("sdi")["write_log"], "the edited profile")
    for end in daemon.kill, daemon.stop:
        end()
        daemon.start()
        assert selected(daemon) == 1
    assert "07=" not in daemon.sim("sdi")["write_log"]


@pytest.mark.parametrize("args, expected", [
    (["set", "sdi", "input=3"], 3), (["apply", "sdi", "sdi"], 0), (["revert", "sdi"], 0),
])
def test_set_input_apply_and_revert_replace_the_choice(daemon, args, expected):
    fail_over(daemon)
    assert daemon.ctl(*args).returncode == 0
    assert selected(daemon) == expected
    daemon.kill()
    daemon.start()
    assert selected(daemon) == expected


def test_a_reset_does_not_unmute_output_a(daemon):
    start(daemon, {"out_a.mute": True, "out_b.mode": "data"})
    with pytest.raises(RpcError, match="output A is off or muted"):
        daemon.call("reset", device="sdi")
    assert daemon.sim("sdi")["resets"] == 0


def test_failover_is_refused_on_a_chip_that_is_never_read(daemon):
    start(daemon, {}, identify=False, verify=False)
    with pytest.raises(RpcError, match="failover needs a chip that is read"):
        daemon.call("set", device="sdi", settings=FAILOVER)


def test_a_watched_chips_alarms_follow_its_input_at_once(daemon):
    daemon.write_config({"sdi": {"chip": "m08045", **I2C}})
    daemon.start().sim("sdi", poke="0x07:0x41")
    daemon.wait_polls("sdi")
    assert daemon.status("sdi")["readings"]["input"] == 1
    assert [alarm for alarm in counts(daemon).items() if "signal" in alarm[0]] == [("in1.signal_lost", 0)]


def test_failover_takes_no_more_than_two_polls(daemon):
    daemon.write_profile("sdi", "m08045", FAILOVER)
    daemon.write_config({"sdi": {"chip": "m08045", "profile": "sdi", **I2C}}, poll_ms=NEVER)
    daemon.start().sim("sdi", in0="none")
    daemon.poll("sdi")
    daemon.poll("sdi")
    wait_for(lambda: daemon.sim("sdi")["input"] == 1, "the failover")
