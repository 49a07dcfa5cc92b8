"""on_reset, and the words with which status explains a dark output."""
import pytest

from harness import wait_for
from kinds import LASER, NEVER, SDI, every_light, put
from policy_support import (FOREVER, assert_never_lit, change, check, current, every_restart, every_way,
                            has_reason, laser, start, take_effect, wait_lit, wait_output, wait_saved)


def wait_repairs(daemon, device, count=1):
    wait_for(lambda: daemon.status(device)["counters"]["repairs"] >= count, "the repair")


@every_light
@pytest.mark.parametrize("more", [{}, {"on_reset": "restore"}], ids=["default", "restore"])
def test_restore_lights_a_chip_again(daemon, kind, more):
    day = kind.held(kind.start(daemon, **more))
    daemon.sim("dev", power_cycle=None)
    kind.wait_held(daemon, day)
    assert daemon.status("dev")["output"] == "on"


@every_way
@every_light
def test_off_leaves_a_chip_tripped_until_on(daemon, kind, way):
    day = kind.held(kind.start(daemon, on_reset="off"))
    assert daemon.sim("dev")["lit"]
    daemon.sim("dev", power_cycle=None, clear=None)
    wait_output(daemon, "dev", "tripped")
    wait_repairs(daemon, "dev")
    wait_saved(daemon, "dev", has_reason("reset"))
    daemon.write_config({"new": kind.device(on_reset="off")})
    take_effect(daemon, way)
    assert_never_lit(daemon, "new")
    status = daemon.status("new")
    assert status["output"] == "tripped" and "reset" in status["output_reason"]
    assert check(daemon)[0] == 2
    # Only the registers that switch the outputs are still to be written.
    assert sum(value != day[address] for address, value in kind.held(daemon, "new").items()) <= 2
    daemon.call("on", device="new")
    assert (kind.held(daemon, "new"), check(daemon)[0]) == (day, 0)


@every_light
def test_a_stray_write_is_no_reset(daemon, kind):
    day = kind.held(kind.start(daemon, on_reset="off"))
    daemon.sim("dev", poke=kind.drift)
    daemon.signal("SIGUSR1")
    kind.wait_held(daemon, day)
    assert daemon.status("dev")["output"] == "on"


@every_light
def test_no_single_register_at_its_power_up_value_is_a_reset(daemon, kind):
    kind.start(daemon, profile=None)
    fresh = kind.held(daemon)
    daemon.write_config({"dev": kind.device(on_reset="off")}, poll_ms=NEVER)
    take_effect(daemon, "reload")
    wait_lit(daemon, "dev")
    day = kind.held(daemon)
    for address in [address for address in day if day[address] != fresh[address]][:12]:
        daemon.sim("dev", poke=f"{address:#x}:{fresh[address]:#x}")
        daemon.poll("dev")
        assert daemon.status("dev")["output"] == "on", hex(address)
        take_effect(daemon, "restart")
        kind.wait_held(daemon, day)


@every_light
def test_a_chip_that_comes_back_with_its_settings_was_not_reset(daemon, kind):
    kind.start(daemon, on_reset="off").sim("dev", fail_as="enxio", fail=FOREVER)
    daemon.wait_state("dev", "absent")
    daemon.sim("dev", fail=0)
    assert daemon.wait_state("dev", "ok")["output"] == "on"
    assert daemon.sim("dev")["lit"]


@every_light
def test_a_chip_that_was_unplugged_was_reset(daemon, kind):
    kind.start(daemon, on_reset="off").sim("dev", unplug=None)
    daemon.wait_state("dev", "absent")
    daemon.sim("dev", clear=None, plug=None)
    assert daemon.wait_state("dev", "ok")["output"] == "tripped"
    assert_never_lit(daemon, "dev")


@every_restart
def test_a_chip_at_its_power_up_values_at_the_start_is_lit(daemon, way):
    start(daemon, NEVER, a=laser(on_reset="off")).sim("a", power_cycle=None)
    take_effect(daemon, way)
    assert current(daemon, "a") == 300


@pytest.mark.parametrize("name", ["a", "b"])
def test_a_reset_that_a_reload_is_the_first_to_see_counts(daemon, name):
    start(daemon, NEVER, a=laser(on_reset="off")).sim("a", power_cycle=None, clear=None)
    change(daemon, "reload", **{name: laser(on_reset="off", profile="100")})
    wait_output(daemon, name, "tripped")
    assert_never_lit(daemon, name)


@pytest.mark.parametrize("command", [("set", "a", "ch1.current_ma=100"), ("apply", "a", "100"), ("resume",)],
                         ids=lambda command: command[0])
def test_a_reset_that_a_request_is_the_first_to_see_counts(daemon, command):
    start(daemon, NEVER, a=laser(on_reset="off")).sim("a", power_cycle=None, clear=None)
    daemon.ctl(*command)
    daemon.poll("a")
    assert (daemon.status("a")["output"], daemon.sim("a")["ch0.peak_ma"]) == ("tripped", 0)


@every_light
def test_the_reset_command_is_no_surprise(daemon, kind):
    kind.start(daemon, on_reset="off").call("reset", device="dev")
    daemon.wait_polls("dev")
    assert (daemon.status("dev")["output"], daemon.sim("dev")["lit"]) == ("on", 1)


def test_on_for_all_lifts_no_reset(daemon):
    start(daemon, a=laser(on_reset="off")).sim("a", power_cycle=None, clear=None)
    wait_output(daemon, "a", "tripped")
    daemon.ctl("off")
    daemon.ctl("on", "--all")
    assert_never_lit(daemon, "a")


@pytest.mark.parametrize("device", [SDI.device(profile=None, on_reset="off"), LASER.device(on_reset="dark")],
                         ids=["reclocker", "bad word"])
def test_a_bad_on_reset_is_a_config_error(daemon, device):
    LASER.write_profiles(daemon)
    daemon.write_config({"dev": device})
    done = daemon.run_once("--check")
    assert done.returncode == 2 and "on_reset" in done.stderr


def test_each_cause_of_darkness_has_its_own_words(daemon):
    source = daemon.folder / "temp"
    put(source, 30000)
    daemon.write_profile("alarm", "m08888", {"ch0.current_ma": 300, "shut_off_on_alarm": True})
    extras = {"off": {}, "timer": {}, "hot": {"limits": {"trip_c": 100}}, "alarm": {"profile": "alarm"},
              "reset": {"on_reset": "off"}, "inhibit": {"inhibit_gpio": "gpiochip0:1"},
              "no_line": {"inhibit_gpio": "gpiochip0:2"}, "sleep": {"on_exit": "off"},
              "unpowered": {"enable_gpio": "gpiochip0:3"}, "limit": {},
              "no_reading": {"temperature_source": str(source), "limits": {"trip_c": 100}}}
    devices = {name: laser(i2c=bus, **more) for bus, (name, more) in enumerate(extras.items())}
    start(daemon, **devices)
    for name in devices:
        assert wait_output(daemon, name, "on")["output_reason"] is None
    devices["limit"].update(profile="missing", limits={"max_current_ma": 200})
    change(daemon, "restart", **devices)

    daemon.call("off", device="off")
    daemon.call("on", device="timer", for_ms=1)
    daemon.sim("hot", temperature_c=120)
    daemon.sim("alarm", ch0="open")
    daemon.sim("reset", power_cycle=None)
    daemon.sim("inhibit", inhibit=True)
    daemon.sim("no_line", gpio="missing")
    daemon.call("suspend")
    daemon.sim("unpowered", fail=FOREVER)
    daemon.call("off", device="unpowered")
    source.unlink()
    reasons = {name: wait_for(lambda: daemon.status(name)["output_reason"], f"the reason of {name}")
               for name in devices}
    assert len(set(reasons.values())) == len(reasons), reasons
    for name in devices:
        # The details of a reason may change as the daemon tries again.
        wait_for(lambda: daemon.status(name)["output_reason"] in daemon.ctl("status", name).stdout,
                 f"`status {name}` to print the reason")
