"""The current that an M0888x reports is the current that flows, whether or not edges arrive."""
import pytest

from harness import wait_for
from kinds import NEVER, refused, wait_stall
from light_support import (CHANNELS, CPC, OPEN_LOOP, change, configure, every_projector, raised, start,
                           wait_fact, wanted, was_darkened)

pytestmark = every_projector


def start_bench(daemon, kind, settings=OPEN_LOOP, **config):
    """I0_ON is tied high, and the other inputs are low."""
    start(daemon, kind, settings, **config)
    daemon.sim("dev", {"frames": "stopped", "ch0.input": "high", "ch1.input": "low", "ch2.input": "low"})
    return daemon.sim("dev", clear=True)


def flowing(daemon):
    return daemon.sim("dev")["ch0.flowing_ma"]


@pytest.mark.parametrize("settings, expected_ma", [
    ({"ch0.current_ma": 400}, 400),  # The code is 0x3ff before and after: only the scale differs.
    ({"ch0.current_ma": 990}, 990),
    ({"ch0.current_ma": 0}, 0),
    ({"ch0.current_ma": 500, "ch0.full_scale_ma": 2000}, 500),
    ({"brightness_percent": 30}, 300),
    ({"ch0.current_ma": 400, "ch1.current_ma": 100, "ch2.current_ma": 100}, 400),
])
def test_a_lower_current_is_in_force_when_the_answer_comes(daemon, kind, settings, expected_ma):
    start_bench(daemon, kind)
    change(daemon, settings)
    facts = daemon.sim("dev")
    assert facts["ch0.flowing_ma"] == pytest.approx(expected_ma, abs=1.5)
    assert facts["ch0.peak_flowing_ma"] <= 1000.01
    assert facts["ch1.peak_flowing_ma"] == facts["ch2.peak_flowing_ma"] == facts["live_switches"] == 0
    daemon.wait_polls("dev")
    assert daemon.status("dev")["readings"]["ch0.current_ma"] == pytest.approx(expected_ma, abs=1.5)
    assert raised(daemon) == []


@pytest.mark.parametrize("current_ma", [0, 400])
def test_a_current_that_was_lowered_while_off_does_not_come_back(daemon, kind, current_ma):
    start_bench(daemon, kind)
    daemon.call("off", device="dev")
    daemon.sim("dev", clear=True)
    change(daemon, {"ch0.current_ma": current_ma})
    daemon.call("on", device="dev")
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] == pytest.approx(current_ma, abs=1)


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_lower_limit_binds_what_flows(daemon, kind, how):
    start_bench(daemon, kind)
    daemon.write_profile("main", kind.chip, {"ch0.current_ma": 300})
    configure(daemon, kind, limits={"max_current_ma": 300})
    if how == "reload":
        daemon.call("reload")
    else:
        daemon.kill()
        daemon.start()
    wait_fact(daemon, "ch0.flowing_ma", 300, within=1)
    assert flowing(daemon) <= 300


def test_a_change_without_a_witness_fails_and_keeps_the_old_setting(daemon, kind):
    start_bench(daemon, kind)
    daemon.sim("dev", latch="stuck")
    done = daemon.ctl("set", "dev", "ch0.current_ma=400")
    assert done.returncode == 1 and "I0_ON" in done.stderr and "frame_ms" in done.stderr
    assert wanted(daemon, "ch0.current_ma") == 1000 and raised(daemon) == ["ch0.not_latched"]
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] <= 1000.01


def test_a_chip_that_may_be_above_its_limit_stays_dark(daemon, kind):
    start_bench(daemon, kind)
    daemon.sim("dev", latch="stuck")
    daemon.write_profile("main", kind.chip, {"ch0.current_ma": 300})
    configure(daemon, kind, limits={"max_current_ma": 300})
    daemon.ctl("reload")
    daemon.wait_alarm("dev", "ch0.not_latched")
    wait_fact(daemon, "ch0.flowing_ma", 0)
    daemon.sim("dev", clear=True)
    assert daemon.ctl("on", "dev").returncode == 1 and daemon.ctl("check").returncode == 2
    daemon.kill()
    daemon.start()
    daemon.ctl("on", "dev")
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] == 0 and daemon.ctl("check").returncode == 2

    daemon.sim("dev", latch="ok")
    wait_for(lambda: daemon.ctl("on", "dev").returncode == 0, "on to succeed")
    wait_fact(daemon, "ch0.flowing_ma", 300, within=1)
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] <= 300


@pytest.mark.parametrize("before_ma, after_ma", [(400, 1000), (150, 180), (0, 500)])
def test_a_rise_that_never_latches_raises_the_alarm_until_an_edge_comes(daemon, kind, before_ma, after_ma):
    start_bench(daemon, kind, {"ch0.current_ma": before_ma})
    change(daemon, {"ch0.current_ma": after_ma})
    daemon.wait_alarm("dev", "ch0.not_latched")
    assert daemon.ctl("check").returncode == 2 and flowing(daemon) <= before_ma + 0.5
    daemon.sim("dev", frames="running")
    daemon.wait_alarm("dev", "ch0.not_latched", active=False)
    wait_fact(daemon, "ch0.current_ma", after_ma, within=0.5)
    assert raised(daemon) == ["ch0.not_latched"]


def test_a_first_light_that_never_latches_raises_the_alarm(daemon, kind):
    start_bench(daemon, kind, {"ch0.current_ma": 500})
    daemon.sim("dev", power_cycle=True)
    daemon.wait_alarm("dev", "ch0.not_latched")
    assert flowing(daemon) == 0


@pytest.mark.parametrize("frame_hz", [0, 60, 24])
def test_a_board_with_edges_is_never_darkened_and_gets_no_alarm(daemon, kind, frame_hz):
    start(daemon, kind, OPEN_LOOP)
    daemon.sim("dev", frame_hz=frame_hz)
    before_ma = 1000
    for current_ma in (400, 1000, 990, 200, 199, 0, 800):
        daemon.sim("dev", clear=True)
        change(daemon, {"ch0.current_ma": current_ma})
        facts = daemon.sim("dev")
        assert current_ma > before_ma or facts["ch0.current_ma"] <= current_ma + 0.5
        wait_fact(daemon, "ch0.current_ma", current_ma, within=0.5)
        facts = daemon.sim("dev")
        assert not was_darkened(facts) and facts["ch0.peak_ma"] <= max(before_ma, current_ma) + 0.5
        before_ma = current_ma
    daemon.wait_polls("dev", 5)
    assert raised(daemon) == []


def test_a_dead_read_back_points_to_frame_ms_which_is_the_way_out(daemon, kind):
    start(daemon, kind, OPEN_LOOP)
    daemon.sim("dev", read_back="dead")
    assert "frame_ms" in refused(change, daemon, {"ch0.current_ma": 400}).message

    configure(daemon, kind, frame_ms=20)
    daemon.call("reload")
    daemon.wait_state("dev", "ok")
    daemon.call("on", device="dev")
    daemon.sim("dev", clear=True)
    change(daemon, {"ch0.current_ma": 400})
    daemon.wait_polls("dev", 5)
    facts = daemon.sim("dev")
    assert facts["ch0.current_ma"] == pytest.approx(400) and facts["lit"] and not was_darkened(facts)
    assert daemon.ctl("check").returncode == 0


def test_cpc_has_no_witness_and_needs_none(daemon, kind):
    start(daemon, kind, CPC)
    daemon.sim("dev", read_back="dead")
    change(daemon, {f"{channel}.target_ua": 100 for channel in CHANNELS})
    daemon.wait_polls("dev", 5)
    assert raised(daemon) == [] and not was_darkened(daemon.sim("dev"))


def test_an_inverted_input_that_rests_inactive_is_not_lit_by_the_edge(daemon, kind):
    start(daemon, kind, {**OPEN_LOOP, "ch1.invert": True})
    daemon.sim("dev", {"frames": "stopped", "ch0.input": "low", "ch1.input": "high", "ch2.input": "low"})
    daemon.sim("dev", clear=True)
    change(daemon, {"brightness_percent": 50})
    facts = daemon.sim("dev")
    assert [facts[f"{channel}.peak_flowing_ma"] for channel in CHANNELS] == [0, 0, 0]
    assert facts["ch1.current_ma"] == pytest.approx(350, abs=1)


def test_a_watched_chip_is_lowered_with_a_witness_too(daemon, kind):
    start_bench(daemon, kind)
    daemon.stop()
    daemon.write_config({"other": {"chip": kind.chip, **kind.place}})
    daemon.start()
    daemon.call("set", device="other", settings={"ch0.current_ma": 400})
    assert daemon.sim("other")["ch0.flowing_ma"] == pytest.approx(400, abs=1)


@pytest.mark.parametrize("good_reads", range(8))
def test_a_wrong_byte_that_equals_an_earlier_code_is_no_witness(daemon, kind, good_reads):
    """At a scale of 200 mA, 50.05 mA is code 0x100 and 76.2 mA is 0x186. A low byte of 00 confuses them."""
    start_bench(daemon, kind, {"ch0.current_ma": 50.05, "ch0.full_scale_ma": 200}, poll_ms=NEVER)
    change(daemon, {"ch0.current_ma": 76.2})
    assert daemon.sim("dev", frame=True)["ch0.flowing_ma"] == pytest.approx(76.2, abs=0.2)
    daemon.sim("dev", misread_as="00", misread_after=good_reads, misread=1)
    change(daemon, {"ch0.current_ma": 50.05})
    assert flowing(daemon) == pytest.approx(50.05, abs=0.2)


def test_no_wrong_byte_that_looks_like_the_old_code_undoes_a_lowering(daemon, kind):
    """A low byte of FF turns the code 0x3eb into 0x3ff. The chip has no edges, so the daemon makes one."""
    start_bench(daemon, kind, {"ch0.current_ma": 1000, "ch0.full_scale_ma": 1000}, poll_ms=NEVER)
    daemon.sim("dev", wire_hz=5000)  # Few looks then fit into the wait for an edge.
    change(daemon, {"ch0.current_ma": 980})
    for good_reads in range(daemon.sim("dev")["reads"])[-10:]:
        daemon.sim("dev", misread=0, wire_hz=0, frames="running")
        change(daemon, {"ch0.current_ma": 1000})
        daemon.poll("dev")
        daemon.sim("dev", frames="stopped", wire_hz=5000)
        daemon.sim("dev", misread_as="ff", misread_after=good_reads, misread=1)
        change(daemon, {"ch0.current_ma": 980})
        assert flowing(daemon) == pytest.approx(980, abs=1)


def latch_2_amperes_in_a_reset(daemon, kind):
    """The code of ch0 lands on the power-up scale and is latched, and then the edges stop."""
    start_bench(daemon, kind, {"ch0.current_ma": 400}, poll_ms=NEVER, limits={"max_current_ma": 400})
    daemon.sim("dev", power_cycle=None)
    for poke in ("0x18:0x03", "0x19:0xff"):
        daemon.sim("dev", poke=poke)
    daemon.sim("dev", frame=True)
    daemon.sim("dev", clear=True)


def test_a_code_that_was_latched_in_a_reset_never_flows(daemon, kind):
    latch_2_amperes_in_a_reset(daemon, kind)
    daemon.poll("dev")
    wait_fact(daemon, "ch0.flowing_ma", 400, within=1)
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] <= 400.01


def test_a_crash_during_the_repair_does_not_hide_that_code_from_the_next_daemon(daemon, kind):
    latch_2_amperes_in_a_reset(daemon, kind)
    daemon.sim("dev", stall_ms=60_000)
    daemon.signal("SIGUSR1")
    wait_stall(daemon)
    while not daemon.sim("dev")["started"]:
        daemon.sim("dev", stuck=False, stall_ms=60_000)
        wait_stall(daemon)
    daemon.kill()
    daemon.start()
    wait_fact(daemon, "ch0.flowing_ma", 400, within=1)
    assert daemon.sim("dev")["ch0.peak_flowing_ma"] <= 400.01


def test_diagnose_of_a_chip_that_was_reset_repairs_it_and_raises_no_alarm(daemon, kind):
    start(daemon, kind, OPEN_LOOP, NEVER)
    change(daemon, {"ch0.current_ma": 1100})
    daemon.sim("dev", power_cycle=None)
    daemon.call("diagnose", device="dev")
    assert daemon.sim("dev")["lit"] and raised(daemon) == []


def test_a_wait_on_a_chip_that_was_reset_says_nothing_of_its_edges(daemon, kind):
    """The code stays 0x3ff, so it is moved by one and awaited before the reset comes to light."""
    start(daemon, kind, {"ch0.current_ma": 400}, NEVER)
    change(daemon, {"ch0.current_ma": 200})
    daemon.sim("dev", power_cycle=None, frame_hz=30)
    daemon.call("revert", device="dev")
    daemon.poll("dev")
    wait_fact(daemon, "ch0.current_ma", 400, within=1)
    assert raised(daemon) == []
