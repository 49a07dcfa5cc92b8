"""What the LDS8160's compensation engine is given: its tables in WLED mode, and its calibrations."""
import pytest

from kinds import PANEL, put
from light_support import start


def test_wled_mode_loads_table_a_into_all_three(daemon):
    facts = start(daemon, PANEL, {"mode": "wled", "a.current_ma": 20, "b.current_ma": 20,
                                  "derate": {"from_c": 55, "to_c": 85, "to_percent": 40}})
    registers = bytes.fromhex(facts["registers"])
    assert any(registers[0x50:0x60]) and registers[0x50:0x60] == registers[0x60:0x70] == registers[0x70:0x80]


@pytest.mark.parametrize("between", ["off", "host"])
@pytest.mark.parametrize("restart", [False, True])
def test_a_pause_in_the_chips_compensation_causes_no_calibration(daemon, between, restart):
    put(daemon.folder / "temp", 25000)
    start(daemon, PANEL, {**PANEL.night, "compensation": "chip"}, temperature_source="temp")
    daemon.call("set", device="dev", settings={"compensation": between})
    if restart:
        daemon.kill()
        daemon.start()
    daemon.call("set", device="dev", settings={"compensation": "chip"})
    facts = daemon.sim("dev")
    assert facts["calibrated"] and facts["calibrations"] == 0
