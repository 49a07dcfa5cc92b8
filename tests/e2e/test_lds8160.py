"""The LDS8160 through the real daemon and CLI."""
import pytest

from harness import RpcError

TABLE_11 = {
    "a": {"current_ma": 20, "duty_percent": 64},
    "b": {"current_ma": 20, "duty_percent": 95},
    "c": {"current_ma": 20, "duty_percent": 93},
    "compensation": "chip",
}
TABLE_11_REGISTERS = {0x1e: 0x8a, 0x00: 0xa0, 0x01: 0xa0, 0x02: 0xa0, 0x03: 0x3f, 0x04: 0x00, 0x05: 0xe7,
                      0x06: 0xfb, 0x07: 0xfa, 0x49: 0x00, 0x4a: 0x1c, 0x4b: 0x1f, 0xa0: 0x36, 0xc0: 0x40,
                      0xd4: 0x04}


def start(daemon, **more):
    daemon.write_profile("table-11", "lds8160", TABLE_11)
    daemon.write_config({"panel": {"chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "table-11",
                                   **more}})
    daemon.start().wait_state("panel", "ok")
    return daemon


@pytest.fixture
def panel(daemon):
    return start(daemon)


def assert_holds_table_11(daemon, calibrations):
    facts = daemon.sim("panel")
    registers = bytes.fromhex(facts["registers"])
    assert {reg: registers[reg] for reg in TABLE_11_REGISTERS} == TABLE_11_REGISTERS
    assert (facts["calibrations"], facts["calibrations_lit"], facts["stray_writes"]) == (calibrations, 0, 0)


def test_table_11_loads_once(panel):
    assert_holds_table_11(panel, calibrations=1)
    panel.sim("panel", clear=None)
    assert panel.call("apply", device="panel", profile="table-11")["writes"] == []
    panel.stop()
    panel.start().wait_polls("panel")
    assert panel.sim("panel")["writes"] == 0


def test_one_value_writes_only_its_register(panel):
    panel.sim("panel", clear=None)
    assert panel.ctl("set", "panel", "b.current_ma=18mA").returncode == 0
    assert panel.ctl("set", "panel", "brightness_percent=50").returncode == 0
    assert panel.sim("panel")["write_log"] == "01=90 04=21"
    assert float(panel.ctl("get", "panel", "brightness_percent").stdout) == pytest.approx(49.98, abs=0.01)


def test_a_sensing_parameter_calibrates_in_the_dark(panel):
    panel.call("set", device="panel", settings={"a.vf_mv_per_c": -2.26})
    assert panel.call("reg.read", device="panel", register="0xa2")["value"] == 0x48
    assert_holds_table_11(panel, calibrations=2)


@pytest.mark.parametrize("reset", [False, True])
def test_only_a_reset_makes_a_pause_of_compensation_calibrate(panel, reset):
    panel.call("set", device="panel", settings={"compensation": "off"})
    if reset:
        panel.call("reset", device="panel")
    panel.stop()
    panel.start().wait_polls("panel")
    panel.call("set", device="panel", settings={"compensation": "chip"})
    assert_holds_table_11(panel, calibrations=1 + reset)
    assert panel.status("panel")["counters"]["repairs"] == 0


def test_reset_and_calibrate(panel):
    assert panel.ctl("calibrate", "panel").returncode == 0
    assert_holds_table_11(panel, calibrations=2)
    assert panel.ctl("reset", "panel").returncode == 0
    assert_holds_table_11(panel, calibrations=3)
    assert panel.sim("panel")["resets"] == 1


def test_off_outlasts_every_command_and_standby(panel):
    panel.call("off", device="panel")
    panel.sim("panel", clear=None)
    for command in ("diagnose", "calibrate", "reset"):
        panel.call(command, device="panel")
    for settings in ({"standby": True}, {"standby_mode": "low_power"}, {"standby": False}):
        panel.call("set", device="panel", settings=settings)
    facts = panel.sim("panel")
    assert [facts[f"{bank}.peak_average_ma"] for bank in "abc"] == [0, 0, 0]
    panel.sim("panel", clear=None)
    panel.call("on", device="panel")
    assert panel.sim("panel")["write_log"] == "03=3f"


def test_diagnose_finds_faults_of_enabled_leds(panel):
    panel.call("set", device="panel", settings={"c.led2": False})
    panel.sim("panel", a1="short_to_ground", b2="open", c2="open")
    faults = panel.call("diagnose", device="panel")["faults"]
    assert sorted(faults) == ["a1.short_to_ground", "b2.open_or_short"]
    assert "c2.open_or_short" not in panel.status("panel")["alarms"]
    panel.sim("panel", a1="ok", b2="ok")
    assert panel.call("diagnose", device="panel")["faults"] == []


def test_over_temperature(panel):
    panel.sim("panel", temperature_c=115)
    panel.wait_alarm("panel", "over_temperature")
    assert panel.status("panel")["readings"].get("temperature_c") is None
    panel.sim("panel", temperature_c=25)
    panel.wait_alarm("panel", "over_temperature", active=False)


def test_a_limit_binds_settings_and_raw_writes(daemon):
    start(daemon, allow_raw_writes=True, limits={"max_current_ma": 20}).sim("panel", clear=None)
    for method, params, kind in [("set", {"settings": {"a.current_ma": 20.05}}, "limit"),
                                 ("reg.write", {"register": "0x00", "value": "0xa1"}, "limit"),
                                 ("reg.write", {"register": "0xdc", "value": "0x00"}, "invalid")]:
        with pytest.raises(RpcError) as refusal:
            daemon.call(method, device="panel", **params)
        assert refusal.value.kind == kind
    assert daemon.sim("panel")["writes"] == 0
