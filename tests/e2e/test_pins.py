"""enable_gpio and inhibit_gpio, on simulated chips and on faked nodes."""
import time

import pytest

from harness import wait_for
from kinds import ENGINE, NEVER, PANEL, SDI, every_light, put, refused
from policy_support import (FOREVER, THERE, assert_never_lit, change, check, configure, end, every_restart,
                            every_way, faked_board, has_reason, laser, panel, setting_writes, start, stop,
                            take_effect, wait_chip, wait_lit, wait_output, wait_saved)

EN, INHIBIT = 0, 1
ENABLED = {"enable_gpio": "gpiochip0:0"}
GUARDED = {"inhibit_gpio": "gpiochip0:1"}
TRIP = {"trip_c": 100}

every_bus_fault = pytest.mark.parametrize("fault", [{"fail": FOREVER}, {"stuck": True}],
                                          ids=["failing", "stuck"])


class Rig:
    """An M08888 and two GPIO lines on a faked board."""

    def __init__(self, board):
        self.board = board
        self.bus = board.i2c(1)
        self.chip = self.bus.chip(0x4c, "m08888")
        self.lines = board.gpio(0, ["EN", "INHIBIT"])
        self.lines.set(INHIBIT, 0)
        board.i2c(2).chip(0x11, "lds8160")

    def wire(self):
        self.lines.wire_enable(EN, self.chip)

    def trouble(self, name, offset):
        """Two functions: one that brings the trouble on a line, and one that ends it."""
        lines = self.lines
        return {"active": (lambda: lines.set(offset, 1), lambda: lines.set(offset, 0)),
                "missing": (lines.remove, lambda: lines.plug(0)),
                "busy": (lambda: lines.busy(offset), lambda: lines.busy(offset, False)),
                "broken": (lambda: lines.broken(offset), lambda: lines.broken(offset, False))}[name]


@pytest.fixture
def rig(daemon):
    with faked_board(daemon) as board:
        yield Rig(board)


def mend_bus(daemon, device):
    daemon.sim(device, fail=0, stuck=False)


@pytest.mark.parametrize("kind, active", [(PANEL, 1), (ENGINE, 0)], ids=["EN", "DIS"])
def test_a_chip_behind_its_enable_pin_is_started(daemon, rig, kind, active):
    chip = rig.bus.chip(int(kind.place["address"], 16), kind.chip)
    rig.lines.wire_enable(EN, chip, active)
    kind.start(daemon, NEVER, enable_gpio="EN")
    facts = chip.sim()
    assert (daemon.status("dev")["state"], facts["lit"], facts["unanswered"]) == ("ok", 1, 0)
    assert set(rig.lines.levels(EN)) == {active}


def test_the_active_level_and_the_delay_are_the_configs(daemon, rig):
    rig.lines.wire_enable(EN, rig.chip, 0)
    start(daemon, a=laser(enable_gpio={"line": "EN", "active": "low"}, enable_delay_ms=300))
    wait_chip(rig.chip, True)
    level, since = rig.lines.history(EN)[0]
    assert level == 0 and time.monotonic() - since >= 0.3


@every_way
def test_a_line_that_should_stay_active_sees_no_edge(daemon, rig, way):
    rig.wire()
    start(daemon, a=laser(**ENABLED))
    rig.chip.sim("clear")
    for name, line in (("a", "gpiochip0:0"), ("b", "gpiochip0:0"), ("c", "/dev/gpiochip0:0")):
        change(daemon, way, **{name: laser(enable_gpio=line, limits=TRIP)})
        daemon.wait_polls(name)
        assert rig.lines.is_held(EN)
    assert (set(rig.lines.levels(EN)), setting_writes(rig.chip.sim())) == ({1}, [])


@every_restart
@pytest.mark.parametrize("more", [ENABLED, GUARDED], ids=["enable", "inhibit"])
def test_a_saved_off_does_not_wait_for_a_line(daemon, rig, way, more):
    start(daemon, a=laser())
    rig.chip.sim(fail=FOREVER)
    daemon.ctl("off", "a")
    end(daemon, way)
    assert rig.chip.sim(fail=0)["lit"]
    with rig.lines.blocked():
        start(daemon, a=laser(**more))
        wait_chip(rig.chip, False)


def test_an_off_that_the_bus_confirms_leaves_the_chip_powered(daemon):
    start(daemon, a=laser(**ENABLED)).sim("a", clear=None)
    warnings = daemon.call("off")["warnings"]
    daemon.wait_polls("a", 15)
    assert (warnings, daemon.sim("a")["enable_edges"]) == ([], 0)


@every_light
@every_bus_fault
def test_the_line_does_what_off_cannot_and_on_restores_the_chip(daemon, kind, fault):
    day = kind.held(kind.start(daemon, on_reset="off", **ENABLED))
    daemon.sim("dev", fault)
    assert "enable_gpio" in daemon.call("off", device="dev")["warnings"][0]
    assert not daemon.sim("dev", clear=None)["lit"]
    assert "enable_gpio" in daemon.status("dev")["output_reason"]
    mend_bus(daemon, "dev")
    daemon.wait_state("dev", "ok")
    assert_never_lit(daemon, "dev")
    assert (daemon.status("dev")["output"], daemon.sim("dev").get("startup_violations", 0)) == ("off", 0)
    daemon.sim("dev", clear=None)
    daemon.call("on", device="dev")
    daemon.wait_polls("dev")
    facts = daemon.sim("dev")
    assert (daemon.status("dev")["output"], facts["lit"], facts["enable_edges"]) == ("on", 1, 0)
    assert kind.held(daemon) == day


@every_light
def test_on_powers_a_chip_without_waiting_for_a_poll(daemon, kind):
    day = kind.held(kind.start(daemon, NEVER, on_reset="off", **ENABLED))
    daemon.sim("dev", fail=FOREVER)
    daemon.call("off")
    mend_bus(daemon, "dev")
    daemon.call("on", device="dev")
    assert (daemon.sim("dev")["lit"], kind.held(daemon)) == (1, day)


@every_bus_fault
@pytest.mark.parametrize("cause", ["trip", "inhibit", "lost temperature", "suspend", "timer"])
def test_the_line_serves_every_cause_of_darkness(daemon, cause, fault):
    source = daemon.folder / "temp"
    put(source, 30000)
    start(daemon, a=laser(temperature_source=str(source), limits=TRIP, on_exit="off", **ENABLED, **GUARDED))
    wait_lit(daemon, "a")
    if cause == "timer":
        daemon.call("on", device="a", for_ms=300)
    daemon.sim("a", fault)
    causes = {"trip": lambda: put(source, 120000), "inhibit": lambda: daemon.sim("a", inhibit_pulse=None),
              "lost temperature": source.unlink, "suspend": lambda: daemon.call("suspend")}
    if cause in causes:
        causes[cause]()
    wait_lit(daemon, "a", False)
    mend_bus(daemon, "a")


@every_bus_fault
def test_a_chip_whose_own_sensor_is_out_of_reach_is_powered_down_and_returns_when_cool(daemon, fault):
    start(daemon, a=laser(limits=TRIP, on_reset="off", **ENABLED)).sim("a", fault)
    wait_lit(daemon, "a", False)
    mend_bus(daemon, "a")
    wait_output(daemon, "a", "on")
    wait_lit(daemon, "a")


@every_way
def test_an_unpowered_chip_can_be_shown_to_have_cooled(daemon, way):
    start(daemon, a=laser(limits=TRIP, **ENABLED)).sim("a", fail=FOREVER, temperature_c=120)
    wait_lit(daemon, "a", False)
    daemon.sim("a", clear=None)
    change(daemon, way, b=laser(limits=TRIP, **ENABLED))
    mend_bus(daemon, "b")
    daemon.wait_alarm("b", "temperature_trip")
    assert refused(daemon.call, "on", device="b").kind == "too_hot"
    daemon.sim("b", temperature_c=25)
    wait_for(lambda: daemon.status("b")["readings"]["temperature_c"] == 25, "a cool reading")
    assert_never_lit(daemon, "b")
    daemon.call("on", device="b")
    assert daemon.sim("b")["lit"]


@pytest.mark.parametrize("ending", ["stop", "exit-outputs", "removal"])
@pytest.mark.parametrize("stuck", [False, True], ids=["failing", "stuck"])
def test_on_exit_uses_the_line_and_holds_it_before_the_release(daemon, rig, ending, stuck):
    rig.wire()
    start(daemon, NEVER, a=laser(on_exit="off", **ENABLED))
    if stuck:
        rig.bus.stick(1000)
    else:
        rig.chip.sim(fail=FOREVER)
    if ending == "stop":
        assert stop(daemon) == 0, daemon.log()
    elif ending == "removal":
        change(daemon, "reload")
        wait_chip(rig.chip, False)
    else:
        daemon.kill()
        done = daemon.run_once("--exit-outputs")
        assert done.returncode == 0, done.stderr
    wait_for(lambda: not rig.lines.is_held(EN), "the release")
    released = time.monotonic()
    assert (rig.lines.level(EN), rig.chip.sim()["lit"]) == (0, 0)
    assert released - next(since for level, since in rig.lines.history(EN) if level == 0) >= 0.02


def test_exit_outputs_does_not_power_a_chip_that_the_daemon_powered_down(daemon, rig):
    rig.wire()
    start(daemon, a=laser(on_exit="off", **ENABLED))
    rig.chip.sim(fail=FOREVER)
    daemon.stop()
    rig.chip.sim("clear")
    assert daemon.run_once("--exit-outputs").returncode == 0
    assert (rig.lines.level(EN), rig.chip.sim()["ch0.peak_ma"]) == (0, 0)


@every_restart
def test_a_watched_chip_that_was_powered_down_gets_its_settings_back(daemon, way):
    start(daemon, a=laser(**ENABLED))
    held = daemon.sim("a")["registers"][:2 * 0x62]
    change(daemon, "restart", a=laser(profile=None, **ENABLED))
    daemon.sim("a", fail=FOREVER)
    daemon.call("off", device="a")
    take_effect(daemon, way)
    mend_bus(daemon, "a")
    daemon.wait_state("a", "ok")
    daemon.call("on", device="a")
    assert daemon.sim("a")["registers"][:2 * 0x62] == held


def test_off_fails_if_neither_the_bus_nor_the_line_works(daemon, rig):
    rig.wire()
    start(daemon, a=laser(**ENABLED))
    rig.chip.sim(fail=FOREVER)
    rig.lines.busy(EN)  # A new request would set the level too.
    rig.lines.broken(EN)
    assert daemon.ctl("off", "a").returncode != 0
    assert "unpowered" not in daemon.status("a")["output_reason"]
    rig.lines.busy(EN, False)
    rig.lines.broken(EN, False)
    wait_chip(rig.chip, False)


@pytest.mark.parametrize("trouble", ["busy", "missing"])
def test_an_enable_line_that_cannot_be_had_is_named_and_tried_again(daemon, rig, trouble):
    rig.wire()
    spoil, mend = rig.trouble(trouble, EN)
    spoil()
    start(daemon, a=laser(**ENABLED))
    assert "enable_gpio" in daemon.status("a")["reason"]
    mend()
    wait_chip(rig.chip, True)


def test_check_reports_a_lit_chip_whose_enable_line_cannot_be_had(daemon, rig):
    rig.lines.busy(EN)
    start(daemon, a=laser(**ENABLED), clock=panel()).wait_polls("clock")
    assert check(daemon)[0] >= 1


@every_light
def test_an_edge_darkens_without_a_poll_and_latches(daemon, kind):
    day = kind.held(kind.start(daemon, NEVER, **GUARDED))
    daemon.sim("dev", inhibit=True)
    wait_lit(daemon, "dev", False)
    daemon.wait_alarm("dev", "inhibit")
    assert "inhibit" in refused(daemon.call, "on", device="dev").message
    assert check(daemon)[0] == 2
    daemon.sim("dev", inhibit=False)
    daemon.wait_alarm("dev", "inhibit", False)
    daemon.poll("dev")
    assert (daemon.status("dev")["output"], daemon.sim("dev")["lit"]) == ("tripped", 0)
    daemon.call("on", device="dev")
    assert kind.held(daemon) == day


@pytest.mark.parametrize("spelling", ["gpiochip0:1", "/dev/gpiochip0:1"])
def test_a_pulse_darkens_every_device_that_names_the_line(daemon, rig, spelling):
    other = rig.bus.chip(0x4d, "m08888")
    start(daemon, NEVER, a=laser(**GUARDED), b=laser(THERE, inhibit_gpio=spelling), free=panel())
    for chip in (rig.chip, other):
        wait_chip(chip, True)
    rig.lines.pulse(INHIBIT)
    for chip in (rig.chip, other):
        wait_chip(chip, False)
    assert [daemon.status(name)["output"] for name in ("a", "b", "free")] == ["tripped", "tripped", "on"]


@every_way
@pytest.mark.parametrize("more", [GUARDED, {}], ids=["line kept", "line dropped"])
def test_an_inhibit_stays_latched(daemon, way, more):
    start(daemon, a=laser(**GUARDED)).sim("a", inhibit_pulse=None)
    wait_lit(daemon, "a", False)
    wait_saved(daemon, "a", has_reason("inhibit"))
    daemon.sim("a", clear=None)
    change(daemon, way, b=laser(**more))
    daemon.ctl("on", "--all")
    assert_never_lit(daemon, "b")
    assert "inhibit" in daemon.status("b")["output_reason"]


def test_a_pulse_during_an_on_wins(daemon):
    start(daemon, NEVER, a=laser(**GUARDED)).call("off")
    daemon.sim("a", stall_ms=30_000, clear=None)
    with daemon.connect() as client:
        on = client.send("on", device="a")
        wait_for(lambda: daemon.sim("a")["faults_pending"] == 0, "the stall")
        daemon.sim("a", inhibit_pulse=None)
        wait_output(daemon, "a", "tripped")
        daemon.sim("a", stuck=False)
        assert refused(client.result, on).kind == "busy"
    daemon.poll("a")
    assert not daemon.sim("a")["lit"]


def test_an_inhibit_can_be_active_low(daemon, rig):
    rig.lines.set(INHIBIT, 1)
    start(daemon, NEVER, a=laser(inhibit_gpio={"line": "INHIBIT", "active": "low"}))
    wait_chip(rig.chip, True)
    rig.lines.set(INHIBIT, 0)
    wait_chip(rig.chip, False)


@pytest.mark.parametrize("trouble", ["active", "missing", "busy", "broken"])
def test_a_line_that_cannot_be_read_counts_as_active(daemon, rig, trouble):
    spoil, mend = rig.trouble(trouble, INHIBIT)
    spoil()
    start(daemon, a=laser(**GUARDED)).wait_alarm("a", "inhibit")
    assert "inhibit_gpio" in refused(daemon.call, "on", device="a").message
    mend()
    daemon.wait_alarm("a", "inhibit", False)
    daemon.wait_polls("a")
    assert rig.chip.sim()["ch0.peak_ma"] == 0
    daemon.call("on", device="a")
    assert rig.chip.sim()["lit"]


@pytest.mark.parametrize("trouble", ["missing", "broken", "blocked"])
def test_a_line_that_fails_later_darkens_the_light(daemon, rig, trouble):
    start(daemon, a=laser(**GUARDED))
    wait_chip(rig.chip, True)
    if trouble == "blocked":
        with rig.lines.blocked():
            wait_chip(rig.chip, False)
    else:
        spoil, _ = rig.trouble(trouble, INHIBIT)
        spoil()
        wait_chip(rig.chip, False)


def test_a_blocked_line_lights_nothing_and_holds_up_nothing_else(daemon, rig):
    with rig.lines.blocked():
        start(daemon, a=laser(**GUARDED), clock=panel())
        wait_for(rig.lines.has_waiter, "a call to block")
        daemon.call("set", device="clock", settings={"a.current_ma": 5})
        daemon.wait_polls("clock")
        change(daemon, "reload", b=laser(**GUARDED), clock=panel())
        daemon.ctl("on", "b")
        assert rig.chip.sim()["ch0.peak_ma"] == 0


@every_way
def test_a_lit_chip_does_not_flicker_while_its_line_is_first_read(daemon, rig, way):
    start(daemon, a=laser())
    rig.chip.sim("clear")
    for name, line in (("a", "gpiochip0:1"), ("b", "gpiochip0:1"), ("b", "/dev/gpiochip0:1")):
        change(daemon, way, **{name: laser(inhibit_gpio=line)})
        daemon.wait_polls(name)
        assert (daemon.status(name)["output"], setting_writes(rig.chip.sim())) == ("on", [])


@every_way
def test_a_lit_chip_goes_dark_if_its_line_is_never_read(daemon, rig, way):
    start(daemon, a=laser())
    with rig.lines.blocked():
        change(daemon, way, a=laser(**GUARDED))
        wait_chip(rig.chip, False)


def test_a_blocked_inhibit_controller_does_not_delay_another_enable_line(daemon, rig):
    rig.wire()
    expander = rig.board.gpio(1, ["DOOR"])
    start(daemon, a=laser(inhibit_gpio="gpiochip1:0", **ENABLED))
    wait_chip(rig.chip, True)
    with expander.blocked():
        rig.chip.sim(fail=FOREVER)
        expander.pulse(0)
        wait_chip(rig.chip, False)


def test_a_chattering_line_floods_neither_bus_nor_log(daemon, rig):
    start(daemon, NEVER, a=laser(**GUARDED), clock=panel(poll_ms=20))
    rig.lines.set(INHIBIT, 1)
    wait_chip(rig.chip, False)
    transfers, logged, began = len(rig.bus.calls("read", "write")), daemon.log().count("\n"), time.monotonic()
    for step in range(600):
        rig.lines.set(INHIBIT, step % 2)
        daemon.call("status")
    daemon.wait_polls("clock")
    seconds = time.monotonic() - began
    assert len(rig.bus.calls("read", "write")) - transfers < 50 + 20 * seconds
    assert daemon.log().count("\n") - logged < 10 + 4 * seconds, daemon.log()


@pytest.mark.parametrize("first, second", [
    ({**ENABLED, "inhibit_gpio": "gpiochip0:0"}, {}), (ENABLED, ENABLED),
    (ENABLED, {"alarm_gpio": "/dev/gpiochip0:0"}), (ENABLED, {"inhibit_gpio": "gpiochip0:0"}),
    (GUARDED, {"inhibit_gpio": {"line": "gpiochip0:1", "active": "low"}}),
    (GUARDED, {"inhibit_gpio": {"line": "gpiochip0:1", "bias": "pull_up"}})])
def test_conflicting_uses_of_a_line_are_a_config_error(daemon, first, second):
    configure(daemon, a=laser(**first), b=laser(THERE, **second))
    done = daemon.run_once("--check")
    assert done.returncode == 2 and "_gpio" in done.stderr


def test_sim_drives_and_shows_the_pins(daemon):
    start(daemon, NEVER, a=laser(alarm_gpio="gpiochip0:2", **ENABLED, **GUARDED), b=laser(THERE, **GUARDED))
    assert {"enable", "inhibit", "alarm_pin"} <= set(daemon.ctl("sim", "a").stdout.split())
    assert daemon.ctl("sim", "a", "inhibit=true").returncode == 0
    wait_lit(daemon, "b", False)
    assert daemon.sim("b")["inhibit"]


def test_the_alarm_pin_of_a_simulated_chip_triggers_a_poll(daemon):
    SDI.start(daemon, NEVER, alarm_gpio="gpiochip0:2").sim("dev", in0="none")
    wait_for(lambda: any(alarm["active"] for alarm in daemon.status("dev")["alarms"].values()), "an alarm")


def test_a_watched_chip_that_someone_else_has_darkened_counts_as_dark(daemon):
    start(daemon, a=panel(**GUARDED))
    change(daemon, "restart", NEVER, a={key: value for key, value in panel(**GUARDED).items()
                                        if key != "profile"})
    daemon.sim("a", poke="0x03:0x00")
    daemon.sim("a", inhibit=True)
    wait_output(daemon, "a", "tripped")
    daemon.call("off", device="a")
    assert daemon.call("reg.read", device="a", register=3)["value"] == 0
