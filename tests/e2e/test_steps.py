"""KEY+=N and KEY-=N."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from cli_support import output
from kinds import ENGINE, PANEL, SDI, every_light
from light_support import HOUR_MS, OPEN_LOOP, change, every_projector, start, wait_fade, wanted


def step(daemon, by, **params):
    return daemon.call("adjust", device="dev", by=by, **params)


@every_light
@pytest.mark.parametrize("fade_ms", [0, HOUR_MS])
def test_sixty_steps_from_four_clients_take_20_to_80(daemon, kind, fade_ms):
    kind.start(daemon)
    change(daemon, {"brightness_percent": 20})
    with ThreadPoolExecutor(4) as clients:
        list(clients.map(lambda _: step(daemon, {"brightness_percent": 1}, fade_ms=fade_ms), range(60)))
    assert daemon.status("dev")["overrides"] == {"brightness_percent": 80}


def test_steps_too_small_for_the_chip_add_up_across_a_restart(daemon):
    start(daemon, PANEL, {"a.current_ma": 10})
    for _ in range(2):
        for _ in range(25):
            step(daemon, {"a.current_ma": 0.02})
        daemon.kill()
        daemon.start()
    assert daemon.sim("dev")["a.current_ma"] == 11


def test_units_and_several_keys(daemon):
    start(daemon, ENGINE, OPEN_LOOP)
    output(daemon, "set", "dev", "ch0.current_ma-=0.2A", "ch1.current_ma+=100mA")
    facts = daemon.sim("dev")
    assert facts["ch0.current_ma"] == facts["ch1.current_ma"] == pytest.approx(800)


@every_projector
@pytest.mark.parametrize("word, value, cause", [
    ("brightness_percent+=1", 100, "range"), ("brightness_percent-=101", 0, "range"),
    ("ch0.current_ma+=300", 1200, "max_current_ma"), ("ch0.current_ma+=5A", 1200, "max_current_ma")])
def test_a_step_stops_at_an_end_with_one_warning(daemon, kind, word, value, cause):
    start(daemon, kind, OPEN_LOOP, limits={"max_current_ma": 1200})
    done = daemon.ctl("set", "dev", word)
    assert done.returncode == 0 and done.stderr.count("warning") == 1 and cause in done.stderr
    assert wanted(daemon, word.split("=")[0][:-1]) == value


def test_a_step_back_from_an_end_starts_at_that_end(daemon):
    start(daemon, PANEL, {"a.current_ma": 10}, limits={"max_current_ma": 12})
    step(daemon, {"a.current_ma": 10})
    step(daemon, {"a.current_ma": -1})
    assert daemon.sim("dev")["a.current_ma"] == 11


def test_a_step_during_a_fade_starts_from_its_target(daemon):
    start(daemon, ENGINE, OPEN_LOOP)
    change(daemon, {"brightness_percent": 20}, fade_ms=HOUR_MS)
    assert wait_fade(daemon, step(daemon, {"brightness_percent": 10}, fade_ms=60))
    assert daemon.sim("dev")["ch0.current_ma"] == pytest.approx(300, abs=0.5)


@every_light
def test_a_step_on_a_watched_chip_starts_from_what_it_holds(daemon, kind):
    kind.start(daemon).stop()
    kind.start(daemon, profile=None)
    step(daemon, {kind.key: -5})
    assert daemon.sim("dev")[kind.key] == pytest.approx(kind.day[kind.key] - 5, abs=0.5)


def test_a_dry_run_takes_no_step(daemon):
    start(daemon, PANEL, {"a.current_ma": 10})
    assert step(daemon, {"a.current_ma": 1}, dry_run=True)["changes"][0]["to"] == 11
    assert wanted(daemon, "a.current_ma") == 10 and daemon.sim("dev")["writes"] == 0


@pytest.mark.parametrize("kind, words, cause", [
    (ENGINE, "ch0.control+=1", "is a word"), (SDI, "failover+=1", "is a list"),
    (ENGINE, "parallel+=1", "parallel"), (ENGINE, "derate.from_c+=1", "derate.from_c"),
    (ENGINE, "brightness_percent-=5 ch0.curent_ma+=1", "ch0.current_ma"),
    (PANEL, "a.current_ma+=5V", "a.current_ma"), (PANEL, "a.current_ma+=nan", "a.current_ma"),
    (PANEL, "a.current_ma+=", "a.current_ma"), (PANEL, "c.luminosity+=1", "c.luminosity")])
def test_a_bad_step_changes_nothing(daemon, kind, words, cause):
    kind.start(daemon)
    before = kind.held(daemon)
    done = daemon.ctl("set", "dev", *words.split())
    assert done.returncode == 2 and cause in done.stderr
    assert kind.held(daemon) == before and daemon.status("dev")["overrides"] == {}


def test_a_leading_plus_is_no_step(daemon):
    start(daemon, ENGINE, OPEN_LOOP)
    assert "brightness_percent+=10" in daemon.ctl("set", "dev", "brightness_percent=+10").stderr
    assert wanted(daemon, "brightness_percent") == 10
