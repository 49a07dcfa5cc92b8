"""Steps, fades and timers as the CLI asks for them and shows them, against a scripted daemon."""
import json
import time

import pytest

from cli_support import on_terminal, output, rows, stand_in

FADING = {"changes": [], "writes": [], "warnings": [], "saved": True, "fade_ms": 2000, "fade_id": 7}
WAIT = ["set", "x", "k=1", "--fade", "2s", "--wait"]


def fade_end(notify, fade_id, completed):
    notify(device="x", type="changed", name="fade_end", fade_id=fade_id, completed=completed)


def status_with(**facts):
    return {"devices": {"x": {"chip": "m08889", "state": "ok", "output": "on", **facts}}}


@pytest.mark.parametrize("line, method, params", [
    ("set x a+=5 b-=50mA c+=-.5 d-=-2 -n", "adjust",
     {"device": "x", "dry_run": True, "by": {"a": "5", "b": "-50mA", "c": "-.5", "d": "2"}}),
    ("set x a-=1 --fade 0", "adjust", {"device": "x", "by": {"a": "-1"}, "fade_ms": 0}),
    ("set x a=-1 --fade 500ms", "set", {"device": "x", "settings": {"a": "-1"}, "fade_ms": 500}),
    ("apply x day --fade 1.5s", "apply", {"device": "x", "profile": "day", "fade_ms": 1500}),
    ("apply x - --fade 1h", "apply", {"device": "x", "profile": {}, "fade_ms": 3600000}),
    ("revert x --fade 1min --wait -n", "revert", {"device": "x", "dry_run": True, "fade_ms": 60000}),
    ("on x --for 24h --fade 2s", "on", {"device": "x", "for_ms": 86400000, "fade_ms": 2000}),
    ("on --all", "on", {"all": True}),
    ("reload --dry-run", "reload", {"dry_run": True}),
    ("suspend", "suspend", {}),
    ("resume", "resume", {}),
])
def test_the_call_that_a_line_makes(daemon, line, method, params):
    with stand_in(daemon.socket, **{method: FADING}) as calls:
        output(daemon, *line.split(), input="{}")
    assert calls == [(method, params)]


def test_a_leading_plus_sets_the_value_with_a_warning(daemon):
    with stand_in(daemon.socket, set={"warnings": ["other"]}) as calls:
        done = daemon.ctl("set", "x", "brightness_percent=+10", "k=1")
    assert calls[0][1]["settings"] == {"brightness_percent": "+10", "k": "1"}
    assert done.returncode == 0 and done.stderr.count("warning") == 2
    assert "write brightness_percent+=10" in done.stderr
    with stand_in(daemon.socket, set={}):
        assert "k+=1" in json.loads(output(daemon, "set", "x", "k=+1", "--json"))["warnings"][0]


@pytest.mark.parametrize("completed", [True, False])
def test_wait_takes_the_end_of_its_own_fade_even_before_the_answer(daemon, completed):
    def change(notify):
        fade_end(notify, 6, not completed)
        fade_end(notify, 7, completed)
        return FADING

    with stand_in(daemon.socket, subscribe={}, set=change) as calls:
        done = daemon.ctl(*WAIT)
    assert [method for method, _ in calls] == ["subscribe", "set"] and calls[0][1] == {"device": "x"}
    assert done.returncode == (0 if completed else 1) and "a fade of 2 s has begun" in done.stdout
    assert ("reached its target" in done.stdout, "cut short" in done.stderr) == (completed, not completed)

    with stand_in(daemon.socket, subscribe={}, set=change):
        answer = json.loads(daemon.ctl(*WAIT, "--json").stdout)
    assert answer == FADING if completed else "cut short" in answer["message"]


def test_wait_returns_at_once_if_no_fade_began(daemon):
    with stand_in(daemon.socket, subscribe={}, set={"fade_ms": 0}):
        assert output(daemon, *WAIT) == "Done: no register needed writing.\n"


def test_wait_outlasts_the_time_out_and_shows_progress_on_a_terminal(daemon):
    asked = []

    def status(notify):
        asked.append(time.monotonic())
        if asked[-1] - asked[0] > 2:
            fade_end(notify, 7, True)
        return status_with(fade={"remaining_ms": 1500})

    with stand_in(daemon.socket, subscribe={}, set=FADING, status=status):
        text = on_terminal(daemon, *WAIT, "--timeout=2", stream="stderr")
    assert "\r[#####               ]  25 %, 1.5 s left" in text and text.endswith("\r\x1b[K")


@pytest.mark.parametrize("status, exit_status, cause", [(lambda _: None, 3, "went away"),
                                                        (status_with(fade=None), 1, "end was not reported")])
def test_wait_does_not_hang_when_the_end_never_comes(daemon, status, exit_status, cause):
    with stand_in(daemon.socket, subscribe={}, set=FADING, status=status):
        done = daemon.ctl(*WAIT, "--timeout=2")
    assert done.returncode == exit_status and cause in done.stderr and "\r" not in done.stderr


@pytest.mark.parametrize("facts, words", [
    ({"output": "tripped", "output_reason": "it was too hot"}, "tripped: it was too hot"),
    ({"dark_by": "standby"}, "on, but the setting standby keeps it dark"),
    ({"fade": {"remaining_ms": 250}}, "fading, with 250 ms left"),
    ({"off_in_ms": 90400}, "goes off by itself in 1 min 30 s"),
    ({"off_in_ms": 7199000}, "goes off by itself in 2 h"),
    ({"readings": {"derating_percent": 62.5}}, "derated to 62.5 % of its light"),
])
def test_status_says_why_a_light_is_not_as_wanted(daemon, facts, words):
    for line in ("status", "status x"):
        with stand_in(daemon.socket, status=status_with(**facts)):
            assert words in [row[-1] for row in rows(output(daemon, *line.split()))], line


def test_status_has_no_note_for_a_light_that_is_as_wanted(daemon):
    nulls = dict.fromkeys(["output_reason", "dark_by", "fade", "off_in_ms"])
    with stand_in(daemon.socket, status=status_with(readings={"derating_percent": 100}, **nulls)):
        assert len(output(daemon, "status").splitlines()) == 2


def test_events_in_words(daemon):
    events = [{"name": "set", "changes": [{"key": "k", "from": 1, "to": 2}], "fade_ms": 2000, "uid": 0},
              {"name": "fade_end", "completed": True},
              {"name": "fade_end", "completed": False},
              {"name": "failover", "changes": [{"key": "input", "from": 0, "to": 1}], "reason": "no signal"},
              {"name": "trip", "reason": "too hot"},
              {"name": "off"},
              {"name": "off", "uid": 0}]
    with stand_in(daemon.socket, events={"events": [{"type": "changed", **event} for event in events]}):
        assert [row[-1] for row in rows(output(daemon, "events"))[1:]] == [
            "set: k 1 -> 2, in a fade of 2 s (uid 0)", "fade_end: reached its target", "fade_end: cut short",
            "failover: input 0 -> 1; no signal", "trip: too hot", 'off: the time of "on --for" ran out',
            "off (uid 0)"]


@pytest.mark.parametrize("line, result, text", [
    ("reload", {"changed": [], "settings": ["metrics.listen"]},
     "Reloaded: changed the config's metrics.listen."),
    ("reload -n", {"added": ["a"], "removed": ["b"]}, "Dry run: a reload would have added a; removed b."),
    ("reload -n", {"settings": []}, "Dry run: a reload would have changed nothing."),
    ("on --all", {"devices": ["a", "b"], "writes": [{}]}, "Switched on a, b: 1 register write."),
    ("suspend", {"devices": ["a"], "writes": [{}, {}]}, "Darkened a: 2 register writes."),
])
def test_results_in_words(daemon, line, result, text):
    with stand_in(daemon.socket, **{line.split()[0]: result}):
        assert output(daemon, *line.split()) == text + "\n"
