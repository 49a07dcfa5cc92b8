"""The M08888 and M08889 through the daemon, on the simulator."""
import json

import pytest

from harness import SOURCE, RpcError, wait_for
from kinds import NEVER

CINEMA = {"ch0.current_ma": 900, "ch1.current_ma": 1100, "ch2.current_ma": 450}
CHIPS = ["m08888", "m08889"]


def start(daemon, chip, settings=CINEMA, **device):
    place = {} if "spi" in device else {"i2c": "/dev/i2c-1", "address": "0x4d"}
    daemon.write_profile("first", chip, settings)
    daemon.write_config({"engine": {"chip": chip, "profile": "first", **place, **device}})
    daemon.start()
    daemon.wait_state("engine", "ok")


def settings_written(facts):
    """The write log without the strobes of polling."""
    strobe = "86=" if facts["chip"] == "m08889" else "75="
    return [write for write in facts["write_log"].split() if not write.startswith(strobe)]


def alarm_events(daemon, name):
    return [event["type"] for event in daemon.events("engine") if event["name"] == name]


def test_three_currents_start_an_m08889_and_a_restart_writes_nothing(daemon):
    start(daemon, "m08889")
    writes = settings_written(daemon.sim("engine"))
    required = ("00=50 01=80 03=80 05=7f 06=7f 07=7f 08=22 1f=a0 20=03 22=40 24=20 27=3f 28=44 2b=7f 2c=44 "
                "2f=57 30=44 61=15 62=2f 63=8f 64=5f 72=01 61=95").split()
    assert [write for write in writes if write in required] == required
    assert writes[-1] == "61=95"
    wait_for(lambda: daemon.status("engine")["readings"]["ch1.current_ma"] == pytest.approx(1100, abs=0.55))

    daemon.sim("engine", clear=None)
    daemon.kill()
    daemon.start()
    daemon.wait_polls("engine")
    assert settings_written(daemon.sim("engine")) == []


@pytest.mark.parametrize("chip", CHIPS)
def test_profile_set_and_raw_write_meet_the_same_limit(daemon, chip):
    start(daemon, chip, limits={"max_current_ma": 1200}, allow_raw_writes=True)
    daemon.sim("engine", clear=None)
    for method, params in [
        ("apply", {"profile": {"chip": chip, "settings": {"ch0.current_ma": 1201}}}),
        ("apply", {"profile": {"chip": chip, "settings": CINEMA, "registers": {"0x1a": "0x3f"}}}),
        ("set", {"settings": {"ch0.current_ma": "1.3A"}}),
        ("set", {"settings": {"ch0.low_power_full_scale_ma": 1300}}),
        ("set", {"settings": {"ch0.control": "cpc", "ch0.full_scale_ma": 1300}}),
        ("reg.write", {"register": "0x1a", "value": "0x3f"}),
        ("reg.write", {"register": "0x1b", "value": "0x3f"}),
    ]:
        with pytest.raises(RpcError, match="max_current_ma of 1200 mA") as refusal:
            daemon.call(method, device="engine", **params)
        assert refusal.value.kind == "limit"
    assert settings_written(daemon.sim("engine")) == []

    daemon.call("set", device="engine", settings={"ch0.current_ma": 1200})
    assert daemon.sim("engine")["ch0.peak_ma"] == pytest.approx(1200)


def test_changes_in_quick_succession_never_overshoot(daemon):
    """200 mA is the top code of the lowest scale, and would be 1 A under the last low-power scale."""
    start(daemon, "m08889", {"ch0.current_ma": 200})
    daemon.sim("engine", clear=None)
    with daemon.connect() as client:
        for request in [client.send("set", device="engine", settings=settings) for settings in (
                {"ch0.current_ma": 20}, {"ch0.low_power_full_scale_ma": 1000})]:
            client.result(request)
    assert daemon.sim("engine")["ch0.peak_ma"] == pytest.approx(200)


@pytest.mark.parametrize("chip, other", [CHIPS, CHIPS[::-1]])
def test_the_other_chip_is_named_and_gets_no_write(daemon, chip, other):
    start(daemon, chip)
    daemon.sim("engine", unplug=None)
    daemon.wait_state("engine", "absent")
    daemon.sim("engine", chip=other)
    daemon.sim("engine", clear=None, plug=None)
    assert other.upper() in daemon.wait_state("engine", "wrong_chip")["reason"]
    with pytest.raises(RpcError):
        daemon.call("set", device="engine", settings={"ch0.current_ma": 100})
    assert daemon.sim("engine")["writes"] == 0


@pytest.mark.parametrize("chip, control, fault, alarm", [
    ("m08888", "ch1", "open", "ch1.open_or_short"),
    ("m08889", "ch0", "over_current", "ch0.over_current"),
    ("m08889", "dcdc", "over_voltage", "dcdc.over_voltage"),
])
def test_a_lasting_fault_is_one_raise_and_one_clear(daemon, chip, control, fault, alarm):
    start(daemon, chip)
    daemon.sim("engine", {control: fault})
    daemon.wait_alarm("engine", alarm)
    daemon.wait_polls("engine", 5)
    daemon.sim("engine", {control: "ok"})
    daemon.wait_alarm("engine", alarm, active=False)
    assert alarm_events(daemon, alarm) == ["alarm_raised", "alarm_cleared"]
    assert daemon.status("engine")["output"] == "on"


@pytest.mark.parametrize("chip", CHIPS)
def test_shut_off_on_alarm_is_a_trip(daemon, chip):
    start(daemon, chip, {**CINEMA, "shut_off_on_alarm": True, "ch0.over_current_ma": 950})
    daemon.call("set", device="engine", settings={"ch0.current_ma": 1000})
    wait_for(lambda: daemon.status("engine")["output"] == "tripped", "the trip")
    daemon.wait_polls("engine")
    assert daemon.status("engine")["alarms"]["ch0.over_current"]["active"]
    assert "ch0.over_current was raised" in daemon.status("engine")["output_reason"]

    daemon.call("set", device="engine", settings={"ch0.current_ma": 900})
    assert daemon.sim("engine")["lit"] == 0
    daemon.call("on", device="engine")
    daemon.wait_polls("engine", 3)
    assert daemon.status("engine")["output"] == "on"
    assert daemon.sim("engine")["ch0.current_ma"] == pytest.approx(900, abs=0.5)
    assert alarm_events(daemon, "ch0.over_current") == ["alarm_raised", "alarm_cleared"]


def test_an_m08888_on_spi_runs_cpc_and_is_absent_when_unplugged(daemon):
    profile = json.loads((SOURCE / "conf" / "profiles" / "laser-cpc.json").read_text())
    start(daemon, "m08888", profile["settings"], spi="/dev/spidev0.0", limits={"max_current_ma": 1000})
    facts = daemon.sim("engine")
    assert facts["ch1.control"] == "cpc"
    assert facts["ch1.peak_ma"] == pytest.approx(1000)

    daemon.sim("engine", unplug=None)
    assert daemon.wait_state("engine", "absent")["readings"]["temperature_c"] is None
    daemon.sim("engine", plug=None)
    daemon.wait_state("engine", "ok")
    assert daemon.sim("engine")["lit"] == 1


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("requests", [
    [("set", {"settings": {"outputs_enabled": False}}), ("set", {"settings": {"outputs_enabled": True}})],
    [("set", {"settings": {"ch0.current_ma": 0}}), ("set", {"settings": {"ch0.current_ma": 500}})],
    [("set", {"settings": {"shut_off_on_alarm": False}})],
    [("reset", {})]], ids=["dark", "unwatched", "disarmed", "reset"])
def test_a_shut_off_that_no_poll_has_seen_is_a_trip_all_the_same(daemon, chip, requests):
    start(daemon, chip, {"ch0.current_ma": 500, "shut_off_on_alarm": True}, poll_ms=NEVER)
    daemon.sim("engine", ch0="short")
    assert daemon.sim("engine", ch0="ok")["ch0.actual_ma"] == 0
    for method, params in requests:
        daemon.call(method, device="engine", **params)
        assert daemon.sim("engine")["lit"] == 0
    assert daemon.status("engine")["output"] == "tripped"
    assert alarm_events(daemon, "ch0.open_or_short")[0] == "alarm_raised"
    daemon.call("on", device="engine")
    assert daemon.sim("engine")["ch0.actual_ma"] == pytest.approx(500, abs=0.5)


def test_a_shut_off_may_not_be_masked(daemon):
    start(daemon, "m08888", {"ch0.current_ma": 500, "shut_off_on_alarm": True})
    with pytest.raises(RpcError, match="ch0.detector.masked: .* unseen"):
        daemon.call("set", device="engine", settings={"ch0.detector.masked": True})


@pytest.mark.parametrize("chip", CHIPS)
def test_a_current_for_short_pulses_never_meets_long_ones(daemon, chip):
    start(daemon, chip, {"ch0.current_ma": 300})
    for ma, on_us, off_us in ((1800, 2, 18), (900, 10, 18), (1800, 2, 18), (300, None, None)):
        settings = {"ch0.current_ma": ma, "ch0.pulse_on_us": on_us, "ch0.pulse_off_us": off_us}
        writes = daemon.call("set", device="engine", settings=settings)["writes"]
        ends = [(each["register"], each["value"] & 0x02) for each in (writes[0], writes[-1])]
        assert ends == [(0x01, 0x02), (0x01, 0)]


@pytest.mark.parametrize("offset, end", [(0, 125), (-8, 117)])
def test_a_limit_past_the_end_of_the_sensor_acts_there(daemon, offset, end):
    start(daemon, "m08889", limits={"trip_c": 130}, temperature_offset_c=offset)
    assert f"so this limit acts at {end} °C" in daemon.log()
    daemon.sim("engine", temperature_c=124)
    daemon.wait_polls("engine")
    assert daemon.status("engine")["output"] == "on"
    daemon.sim("engine", temperature_c=180)
    wait_for(lambda: daemon.status("engine")["output"] == "tripped", "the trip")


def start_watching(daemon, poll_ms):
    """Leaves an M08889 running at 500 mA, under a config without a profile."""
    start(daemon, "m08889", {"ch0.current_ma": 500})
    daemon.stop()
    daemon.write_config({"engine": {"chip": "m08889", "i2c": "/dev/i2c-1", "address": "0x4d"}}, poll_ms)
    daemon.start()


def test_a_watched_chips_current_follows_its_scale_at_once(daemon):
    start_watching(daemon, 20)
    daemon.sim("engine", poke="0x1a:0x3f")
    daemon.wait_polls("engine")
    assert daemon.status("engine")["readings"]["ch0.current_ma"] == pytest.approx(500 * 2000 / 514.3, abs=2)


def test_a_dump_brings_a_watched_chips_settings_up_to_date(daemon):
    start_watching(daemon, NEVER)
    daemon.sim("engine", poke="0x1a:0x3f")
    daemon.call("reg.dump", device="engine")
    assert daemon.call("get", device="engine")["settings"]["ch0.full_scale_ma"] == 2000


def test_a_reset_says_when_it_restores_nothing(daemon):
    start_watching(daemon, 20)
    assert "stays at its power-up values" in daemon.call("reset", device="engine")["warnings"][0]


@pytest.mark.parametrize("chip", CHIPS)
def test_a_soft_reset_brings_the_settings_back_before_it_answers(daemon, chip):
    start(daemon, chip, poll_ms=NEVER)
    daemon.call("reset", device="engine", soft=True)
    facts = daemon.sim("engine")
    assert (facts["resets"], facts["ch0.current_ma"]) == (1, pytest.approx(900, abs=0.5))


def test_a_trip_takes_one_poll(daemon):
    start(daemon, "m08889", limits={"trip_c": 90}, poll_ms=NEVER)
    assert daemon.sim("engine", temperature_c=95)["lit"] == 1
    daemon.poll("engine")
    wait_for(lambda: daemon.sim("engine")["lit"] == 0, "the outputs to go off")
