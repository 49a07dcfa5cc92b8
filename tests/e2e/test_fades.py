"""Fades in the daemon. A test that acts during a fade takes a long one, so that it need not hurry."""
import itertools
import json
import subprocess
import time

import pytest

from cli_support import on_terminal, output
from harness import LEDCTL, PATIENCE, wait_for
from kinds import ENGINE, LASER, NEVER, PANEL, every_light, put, refused
from light_support import (CHANNELS, CPC, HOUR_MS, IPC, MIXING, OPEN_LOOP, change, configure, every_projector,
                           fade_ends, raised, start, wait_fact, wait_fade, wanted, was_darkened, written)

CURRENTS = [f"{channel}.current_ma" for channel in CHANNELS]
PROJECTOR_PEAKS = {f"{channel}.{peak}": f"{channel}.{fact}" for channel in CHANNELS
                   for peak, fact in (("peak_ma", "current_ma"), ("peak_target", "target"))}
PANEL_PEAKS = {f"{bank}.peak_average_ma": f"{bank}.average_ma" for bank in "abc"}

WHITE = {"a.current_ma": 20, "b.current_ma": 15, "c.current_ma": 10,
         "b.duty_percent": 80, "c.duty_percent": 60}
CURVED = {**WHITE, "c.luminosity": [[25, 1], [85, 0.7]], "keep_mix": True}
LUT = {**WHITE, "c.lut": [0] * 13 + [1] * 5 + [0] * 14}

PROJECTOR_FADES = {
    "brightness": (OPEN_LOOP, {"brightness_percent": 7}),
    "to_darkness": (OPEN_LOOP, {"brightness_percent": 0}),
    "currents": (OPEN_LOOP, dict(zip(CURRENTS, (150, 1200, 0)))),
    "threshold": ({**OPEN_LOOP, "ch0.over_current_ma": 1050},
                  {"ch0.current_ma": 300, "ch0.over_current_ma": 330}),
    "cpc": (CPC, {"ch0.target_ua": 50, "ch1.target_ua": 700}),
    "cpc_brightness": (CPC, {"brightness_percent": 10}),
    "ipc": (IPC, {"ch0.ipc.count": 40, "ch2.ipc.count": 600}),
    "ipc_brightness": (IPC, {"brightness_percent": 10}),
}
FADES = {
    **{f"{kind.chip}-{name}": (kind, *fade)
       for kind in (LASER, ENGINE) for name, fade in PROJECTOR_FADES.items()},
    "mixing": (ENGINE, MIXING, {"ch0.mix.ch1_ma": 650, "ch0.current_ma": 300, "ch2.mix.ch0_ma": 0}),
    "panel-global": (PANEL, WHITE, {"brightness_percent": 10}),
    "panel-both": (PANEL, WHITE, {"a.current_ma": 2, "c.current_ma": 22, "c.duty_percent": 20}),
    "panel-wled": (PANEL, {"mode": "wled", "a.current_ma": 20, "b.current_ma": 5},
                   {"a.duty_percent": 30, "b.current_ma": 20}),
    "panel-host": (PANEL, {**CURVED, "compensation": "host"}, {"brightness_percent": 5}),
    "panel-chip": (PANEL, {**CURVED, "compensation": "chip"}, {"brightness_percent": 5}),
    "panel-lut": (PANEL, LUT, {"brightness_percent": 20}),
}


def light(daemon, kind):
    return daemon.sim("dev")["a.average_ma" if kind is PANEL else "ch0.current_ma"]


def begin(daemon, kind, fade_ms=HOUR_MS, **config):
    """A fade from the profile's light to a tenth of it."""
    kind.start(daemon, **config)
    return change(daemon, {"brightness_percent": 10}, fade_ms=fade_ms)


@pytest.mark.parametrize("kind, profile, settings", FADES.values(), ids=FADES)
def test_a_fade_ends_as_a_plain_change_does_and_never_exceeds_both_ends(daemon, kind, profile, settings):
    config, peaks = {}, PROJECTOR_PEAKS
    if kind is PANEL:
        put(daemon.folder / "temp", 60000)
        config, peaks = {"temperature_source": "temp"}, PANEL_PEAKS
    start(daemon, kind, profile, **config)
    daemon.sim("dev", temperature_c=60)
    first, first_registers = daemon.sim("dev"), kind.held(daemon)
    change(daemon, settings)
    second, second_registers = daemon.sim("dev"), kind.held(daemon)

    daemon.sim("dev", clear=True)
    assert wait_fade(daemon, daemon.call("revert", device="dev", fade_ms=150))
    assert kind.held(daemon) == first_registers
    assert wait_fade(daemon, change(daemon, settings, fade_ms=150))
    assert kind.held(daemon) == second_registers

    facts = daemon.sim("dev")
    for peak, fact in peaks.items():
        assert facts[peak] <= max(first[fact], second[fact]) + 0.001, peak
    assert raised(daemon) == [] and (facts["calibrations"] == 0 if kind is PANEL else not was_darkened(facts))


@every_projector
@pytest.mark.parametrize("frame_hz", [60, 24])
def test_a_fade_on_a_board_with_real_frames(daemon, kind, frame_hz):
    start(daemon, kind, OPEN_LOOP, limits={"max_current_ma": 1000})
    daemon.sim("dev", frame_hz=frame_hz)
    for current_ma in (100, 1000):
        result = change(daemon, {"ch0.current_ma": current_ma}, fade_ms=300)
        assert result["warnings"] == [] and wait_fade(daemon, result)
        wait_fact(daemon, "ch0.current_ma", current_ma, within=0.5)
        facts = daemon.sim("dev")
        assert facts["ch0.peak_ma"] <= 1000 and not was_darkened(facts) and raised(daemon) == []


def test_the_steps_are_even_in_perceived_light(daemon):
    def lightness(share):
        return 116 * share ** (1 / 3) - 16 if share > 0.008856 else 903.3 * share

    def elapsed_percent():
        return 100 - (daemon.status("dev")["fade"] or {"remaining_ms": 0})["remaining_ms"] / 15

    start(daemon, ENGINE, {"ch0.current_ma": 1000, "brightness_percent": 0})
    change(daemon, {"brightness_percent": 100}, fade_ms=1500)
    leads = []
    while daemon.status("dev")["fade"]:
        shown = lightness(light(daemon, ENGINE) / 1000)
        leads.append(shown - elapsed_percent())
        time.sleep(0.02)
    # A busy machine can make the light lag, but never lead. A straight line in current would lead by 33.
    assert max(leads) < 2 and light(daemon, ENGINE) == 1000


def test_the_two_writes_of_a_code_are_adjacent(daemon):
    start(daemon, ENGINE, OPEN_LOOP)
    assert wait_fade(daemon, change(daemon, {"brightness_percent": 5}, fade_ms=300))
    writes = written(daemon.sim("dev"))
    for high in (0x10, 0x14, 0x18):
        # A step need not change the low byte. But a code that is left half written makes the fall uneven.
        held, codes = {high: 3, high + 1: 0xff}, []
        for is_code, adjacent in itertools.groupby(writes, lambda write: write[0] in held):
            if is_code:
                held.update(adjacent)
                codes.append(held[high] << 8 | held[high + 1])
        falling = list(itertools.dropwhile(lambda code: code >= 0x3e0, codes))  # after the test for edges
        assert falling == sorted(falling, reverse=True) and 0 < falling[-1] < 0x100


def test_a_slow_bus_gets_fewer_steps(daemon):
    start(daemon, PANEL, WHITE, poll_ms=HOUR_MS)
    daemon.sim("dev", wire_hz=1000)  # A write takes 29 ms, so there is no time for 50 steps.
    assert wait_fade(daemon, change(daemon, {"brightness_percent": 1}, fade_ms=1000))
    assert daemon.sim("dev")["writes"] <= 1000 / 29 + 2


def begin_steep_fade(daemon, poll_ms):
    """Returns once steps are being made. They change a register several times a second, for a minute."""
    start(daemon, PANEL, WHITE, poll_ms)
    change(daemon, {"a.current_ma": 1, "b.current_ma": 1, "c.current_ma": 22}, fade_ms=60_000)
    daemon.sim("dev", clear=None)
    wait_for(lambda: daemon.sim("dev")["writes"] >= 2, "the first steps")


def test_what_a_step_finds_is_reported_without_a_poll(daemon):
    begin_steep_fade(daemon, HOUR_MS)
    daemon.sim("dev", misread=1)
    wait_for(lambda: daemon.status("dev")["counters"]["misreads"] == 1, "the misread to be counted")
    daemon.sim("dev", unplug=True)
    daemon.wait_state("dev", "absent")
    assert [event["completed"] for event in fade_ends(daemon)] == [False]


def test_a_trace_that_begins_during_a_fade_shows_its_steps(daemon):
    begin_steep_fade(daemon, HOUR_MS)
    with daemon.connect() as client:
        client.call("trace", device="dev")
        while (transfer := client.notification())["op"] != "write":
            pass
    assert transfer["register"] in (0x00, 0x01, 0x02) and daemon.status("dev")["fade"]


@pytest.mark.parametrize("poll_ms", [10, 20, 50])
def test_polls_and_steps_both_go_on(daemon, poll_ms):
    begin_steep_fade(daemon, poll_ms)
    daemon.wait_polls("dev", 5)
    now = light(daemon, PANEL)
    wait_for(lambda: light(daemon, PANEL) < now, "a further step")
    assert daemon.status("dev")["fade"]


@every_light
def test_a_fade_is_one_event_and_log_line_at_each_end_and_no_stream_of_saves(daemon, kind):
    kind.start(daemon)
    wait_for(lambda: "ready" in daemon.log(), "the start to be logged")
    lines, events = len(daemon.log().splitlines()), len(daemon.events())
    result = change(daemon, {"brightness_percent": 10}, fade_ms=400)
    assert result["saved"] and result["fade_ms"] == 400 and wait_fade(daemon, result)
    begun, ended = daemon.events()[events:]
    assert (begun["name"], ended["name"]) == ("set", "fade_end")
    wait_for(lambda: len(daemon.log().splitlines()) == lines + 2, "two log lines")
    saved = b"".join(path.read_bytes() for path in (daemon.state_dir / "simulated").glob("state.*"))
    assert 1 <= saved.count(b"brightness_percent") <= 2 and daemon.status("dev")["fade"] is None


@every_light
def test_status_get_and_metrics_during_a_fade(daemon, kind):
    begin(daemon, kind)
    assert 0 < daemon.status("dev")["fade"]["remaining_ms"] <= HOUR_MS
    assert wanted(daemon, "brightness_percent") == pytest.approx(10, abs=0.1)
    assert "fading, with" in output(daemon, "status")
    assert 'ledctl_fade_remaining_seconds{device="dev"} 3' in daemon.call("metrics")["text"]


@every_light
def test_off_acts_at_once_and_on_goes_to_the_target(daemon, kind):
    result = begin(daemon, kind)
    full = light(daemon, kind)
    daemon.call("off", device="dev")
    assert not daemon.sim("dev")["lit"] and not wait_fade(daemon, result)
    daemon.call("on", device="dev")
    assert light(daemon, kind) == pytest.approx(full / 10, rel=0.05) and daemon.status("dev")["fade"] is None


@every_projector
def test_a_trip_acts_at_once(daemon, kind):
    result = begin(daemon, kind, limits={"trip_c": 90})
    daemon.sim("dev", temperature_c=100)
    assert not wait_fade(daemon, result)
    wait_fact(daemon, "lit", 0)


@every_light
def test_a_new_fade_starts_from_where_the_light_is(daemon, kind):
    kind.start(daemon)
    change(daemon, {"brightness_percent": 10})
    low = light(daemon, kind)
    daemon.sim("dev", clear=True)
    first = change(daemon, {"brightness_percent": 100}, fade_ms=HOUR_MS)
    change(daemon, {"brightness_percent": 50}, fade_ms=HOUR_MS)
    assert not wait_fade(daemon, first)
    daemon.wait_polls("dev", 3)
    assert light(daemon, kind) == pytest.approx(low, rel=0.1)
    assert daemon.sim("dev")["a.peak_average_ma" if kind is PANEL else "ch0.peak_ma"] <= low * 1.1


@every_light
@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_restart_lands_on_the_target(daemon, kind, end):
    begin(daemon, kind)
    full = light(daemon, kind)
    getattr(daemon, end)()
    daemon.start()
    assert light(daemon, kind) == pytest.approx(full / 10, rel=0.05) and daemon.status("dev")["fade"] is None


@every_projector
def test_a_fade_that_meets_its_old_code_at_a_new_scale_raises_no_alarm(daemon, kind):
    """The test for edges sees code 81. The higher scale starts at 76, and the poll comes at 81 again."""
    start(daemon, kind, {"ch0.current_ma": 82.2 * 371.43 / 1023, "ch0.full_scale_ma": 371.43}, NEVER)
    change(daemon, {"ch0.current_ma": 400, "ch0.full_scale_ma": 400}, fade_ms=100_000)
    wait_for(lambda: daemon.sim("dev")["ch0.current_ma"] > 80.5 * 400 / 1023, "code 81")
    daemon.poll("dev")
    assert raised(daemon) == []


@every_light
def test_a_dry_run_of_a_fade_lists_the_writes_to_its_end(daemon, kind):
    kind.start(daemon)
    plain = change(daemon, {"brightness_percent": 5}, dry_run=True)
    faded = change(daemon, {"brightness_percent": 5}, dry_run=True, fade_ms=1000)
    assert faded["writes"] == plain["writes"] != []
    assert faded["fade_ms"] == 1000 and "fade_id" not in faded
    assert "would fade" in output(daemon, *"set dev brightness_percent=5 --fade 1s --wait -n".split())
    assert daemon.status("dev")["fade"] is None and wanted(daemon, "brightness_percent") == 100


@every_projector
@pytest.mark.parametrize("before, after", [
    ({"ch1.current_ma": 0}, {"ch1.current_ma": 1100, "brightness_percent": 0}),
    ({"derate.from_c": 0, "derate.to_c": 10, "derate.to_percent": 0}, {"ch1.current_ma": 1100}),
], ids=["dimmed", "derated"])
def test_a_fade_never_lights_a_channel_that_is_dark_at_both_ends(daemon, kind, before, after):
    start(daemon, kind, {**OPEN_LOOP, **before})
    wait_fact(daemon, "ch1.current_ma", 0)
    daemon.sim("dev", clear=True)
    assert wait_fade(daemon, change(daemon, after, fade_ms=100))
    assert daemon.sim("dev")["ch1.peak_ma"] == 0


@every_light
def test_what_changes_nothing_leaves_a_fade_running(daemon, kind):
    begin(daemon, kind)
    daemon.call("reload")
    change(daemon, {"brightness_percent": 50}, dry_run=True)
    refused(change, daemon, {"brightness_percent": 500})
    daemon.poll("dev")
    assert daemon.status("dev")["fade"] and fade_ends(daemon) == []
    assert daemon.status("dev")["counters"]["repairs"] == 0


@every_projector
def test_a_reload_to_a_lower_limit_binds_a_fade_at_once(daemon, kind):
    start(daemon, kind, {"ch0.current_ma": 200})
    change(daemon, {"ch0.current_ma": 1000})
    daemon.call("revert", device="dev", fade_ms=HOUR_MS)
    configure(daemon, kind, limits={"max_current_ma": 300})
    daemon.call("reload")
    wait_for(lambda: light(daemon, kind) <= 300, "the limit to bind")


@every_projector
@pytest.mark.parametrize("before, after", [(1200, 1100), (1100, 1200)])
def test_a_fade_goes_on_under_a_new_limit_that_it_fits(daemon, kind, before, after):
    """A current of 1,100 mA gets another code when the limit leaves it no room for rounding."""
    settings = {"ch0.current_ma": 900, "ch1.current_ma": 1100, "brightness_percent": 10}
    start(daemon, kind, settings, limits={"max_current_ma": before})
    result = change(daemon, {"brightness_percent": 100}, fade_ms=HOUR_MS)
    configure(daemon, kind, limits={"max_current_ma": after})
    daemon.call("reload")
    daemon.wait_polls("dev")
    assert daemon.sim("dev")["ch0.peak_ma"] == pytest.approx(90, abs=10)
    assert fade_ends(daemon) == [] and daemon.status("dev")["fade"]
    change(daemon, {"brightness_percent": 50})
    assert not wait_fade(daemon, result)


@every_projector
def test_suspend_reports_its_write_although_a_step_made_it(daemon, kind):
    start(daemon, kind, OPEN_LOOP, poll_ms=HOUR_MS, on_exit="off")
    for percent in (10, 100, 10, 100):
        change(daemon, {"brightness_percent": percent}, fade_ms=20_000)
        daemon.sim("dev", clear=None)
        wait_for(lambda: daemon.sim("dev")["writes"] >= 6, "the first steps")
        assert 0x01 in [write["register"] for write in daemon.call("suspend")["writes"]]
        daemon.call("resume")
        wait_for(lambda: daemon.sim("dev")["lit"], "the light")


@every_light
@pytest.mark.parametrize("mishap", ["power_cycle", "unplug"])
def test_a_fade_whose_chip_is_lost_still_reports_its_end(daemon, kind, mishap):
    kind.start(daemon)
    full = light(daemon, kind)
    result = change(daemon, {"brightness_percent": 10}, fade_ms=400)
    daemon.sim("dev", {mishap: True})
    wait_fade(daemon, result)
    daemon.sim("dev", plug=True)
    wait_for(lambda: light(daemon, kind) == pytest.approx(full / 10, rel=0.05), "the target")


@every_light
def test_on_fades_up_from_darkness(daemon, kind):
    kind.start(daemon)
    full = light(daemon, kind)
    daemon.call("off", device="dev")
    daemon.sim("dev", clear=True)
    daemon.call("on", device="dev", fade_ms=HOUR_MS)
    daemon.wait_polls("dev", 3)
    assert daemon.sim("dev")["a.peak_average_ma" if kind is PANEL else "ch0.peak_ma"] < full / 50


@every_light
def test_a_fade_does_not_light_a_device_that_is_off(daemon, kind):
    kind.start(daemon)
    daemon.call("off", device="dev")
    daemon.sim("dev", clear=True)
    assert daemon.ctl("set", "dev", "brightness_percent=50", "--fade", "100ms", "--wait").returncode == 0
    assert daemon.sim("dev")["a.peak_average_ma" if kind is PANEL else "ch0.peak_ma"] == 0


@every_light
def test_a_fade_takes_a_watched_chip_over_from_where_it_is(daemon, kind):
    kind.start(daemon).stop()
    kind.start(daemon, profile=None)
    full = light(daemon, kind)
    change(daemon, {kind.key: 1}, fade_ms=HOUR_MS)
    daemon.wait_polls("dev", 3)
    assert light(daemon, kind) == pytest.approx(full, rel=0.05)


def test_what_cannot_fade_changes_at_the_start_with_a_warning(daemon):
    start(daemon, PANEL, WHITE)
    phase = PANEL.held(daemon)
    result = change(daemon, {"pwm_phase": "shifted", "a.current_ma": 1}, fade_ms=HOUR_MS)
    assert [warning.split(":")[0] for warning in result["warnings"]] == ["pwm_phase"]
    assert {address for address, value in PANEL.held(daemon).items() if value != phase[address]} - {0, 1, 2}


@every_projector
def test_a_board_without_edges_gets_one_step_with_a_warning(daemon, kind):
    start(daemon, kind, OPEN_LOOP)
    daemon.sim("dev", frames="stopped")
    done = daemon.ctl("set", "dev", "brightness_percent=20", "--fade", "1h", "--wait")
    assert done.returncode == 0 and "one step" in done.stderr and "edges" in done.stderr
    assert daemon.sim("dev")["ch0.flowing_ma"] == pytest.approx(200, abs=1) and raised(daemon) == []


def test_a_fade_without_edges_lands_although_its_probe_had_to_make_one(daemon):
    start(daemon, ENGINE, {"ch0.current_ma": 900, "ch0.mix.ch1_ma": 50, "ch1.current_ma": 90})
    daemon.sim("dev", frames="stopped")
    result = change(daemon, {"ch0.current_ma": 400, "ch1.current_ma": 400, "ch2.current_ma": 100,
                             "ch0.mix.ch1_ma": 0}, fade_ms=300)
    assert any("one step" in warning for warning in result["warnings"])
    assert daemon.sim("dev")["ch0.flowing_ma"] == pytest.approx(400, abs=1)


@every_projector
def test_the_last_step_has_a_witness(daemon, kind):
    start(daemon, kind, OPEN_LOOP)
    result = change(daemon, {"ch0.current_ma": 200}, fade_ms=400)
    daemon.sim("dev", frames="stopped")
    wait_fade(daemon, result)
    assert daemon.sim("dev")["ch0.flowing_ma"] == pytest.approx(200, abs=1)


@every_projector
def test_a_rise_that_never_comes_into_force_is_not_completed(daemon, kind):
    start(daemon, kind, {**OPEN_LOOP, "brightness_percent": 30}, poll_ms=HOUR_MS)
    result = change(daemon, {"brightness_percent": 100}, fade_ms=2000)
    daemon.sim("dev", frames="stopped")
    completed = wait_fade(daemon, result)
    # On a very busy machine the fade may be over before the frames stop.
    assert completed == (daemon.sim("dev")["ch0.flowing_ma"] == pytest.approx(1000, abs=1))
    if not completed:
        daemon.wait_alarm("dev", "ch0.not_latched")


def test_a_fade_is_completed_only_on_a_chip_that_has_kept_its_settings(daemon):
    start(daemon, PANEL, WHITE, poll_ms=HOUR_MS)
    result = change(daemon, {"brightness_percent": 50}, fade_ms=2000)
    daemon.sim("dev", power_cycle=None)
    is_in_time = not fade_ends(daemon)
    assert wait_fade(daemon, result)
    assert not is_in_time or light(daemon, PANEL) == pytest.approx(10, rel=0.03)


@pytest.mark.parametrize("fade_ms", [HOUR_MS + 1, -1, "2s"])
def test_a_bad_time_changes_nothing(daemon, fade_ms):
    start(daemon, PANEL, WHITE)
    error = refused(change, daemon, {"brightness_percent": 10}, fade_ms=fade_ms)
    assert "fade_ms" in error.message and daemon.sim("dev")["writes"] == 0


def test_wait_returns_at_the_end_and_shows_progress_only_on_a_terminal(daemon):
    start(daemon, ENGINE, OPEN_LOOP)
    done = daemon.ctl("set", "dev", "ch0.current_ma=200", "--fade", "200ms", "--wait", "--json")
    assert (done.returncode, done.stderr, json.loads(done.stdout)["fade_ms"]) == (0, "", 200)
    assert light(daemon, ENGINE) == pytest.approx(200)
    text = on_terminal(daemon, "revert", "dev", "--fade", "1500ms", "--wait", stream="stderr")
    assert " left" in text and "\r[" in text and light(daemon, ENGINE) == 1000


@pytest.mark.parametrize("line, cause", [("off", "cut short"), ("set dev a.current_ma=5", "cut short"),
                                         ("reload", "cut short")])
def test_wait_fails_when_the_fade_is_cut_short(daemon, line, cause):
    start(daemon, PANEL, WHITE)
    command = [LEDCTL, "-s", daemon.socket, "set", "dev", "a.current_ma=1", "--fade", "1h", "--wait"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as waiter:
        try:
            wait_for(lambda: daemon.status("dev")["fade"], "the fade to begin")
            daemon.write_config({})
            output(daemon, *line.split())
            assert waiter.wait(PATIENCE) == 1 and cause in waiter.stderr.read()
        finally:
            waiter.kill()
