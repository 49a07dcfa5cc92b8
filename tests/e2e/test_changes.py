"""set, apply, revert, off and on, and chips that are only watched."""
import pytest

from kinds import ENGINE, KINDS, NEVER, PANEL, SDI, as_log, every_chip, refused, watch_afresh


@every_chip
def test_a_dry_run_tells_what_the_change_then_does(daemon, kind):
    kind.start(daemon, poll_ms=NEVER).sim("dev", clear=None)
    plan = daemon.call("apply", device="dev", profile=f"{kind.chip}-night", dry_run=True)
    assert daemon.sim("dev")["writes"] == 0
    assert daemon.status("dev")["profile"] == f"{kind.chip}-day"

    done = daemon.call("apply", device="dev", profile=f"{kind.chip}-night")
    assert done["changes"] == plan["changes"] != []
    assert done["writes"] == plan["writes"]
    assert kind.write_log(daemon) == as_log(done["writes"])
    assert daemon.call("apply", device="dev", profile=f"{kind.chip}-night")["writes"] == []


@every_chip
def test_a_set_costs_one_write_and_one_read_back_for_each_register(daemon, kind):
    kind.start(daemon, poll_ms=NEVER)
    before = kind.held(daemon)
    daemon.sim("dev", clear=None)
    with daemon.connect() as client:
        client.call("trace", device="dev")
        client.call("set", device="dev", settings={kind.key: kind.values[0]})
        transfers = [(t["op"], t["register"], t["value"]) for t in client.notifications]
    changed = {address for address, value in kind.held(daemon).items() if value != before[address]}
    # A projector's current is a code in two registers, and a scale for each power mode in use.
    named = {"m08888": {0x18, 0x19, 0x1a}, "m08889": {0x18, 0x19, 0x1a, 0x1b}}.get(kind.chip, set())
    # The witness of a lowered current is one pulse of the strobe, and a second look at the DAC's two bytes.
    witness = [t for t in transfers if t[1] not in kind.stored]
    assert len(witness) <= (6 if kind.strobe else 0)
    assert changed and sorted(t[:2] for t in transfers if t not in witness) == sorted(
        [("write", address) for address in changed] + [("read", address) for address in changed | named])
    # On SPI a missing chip reads FF too, so that value alone needs a look at the ID.
    facts = daemon.sim("dev")
    assert facts["reads"] + facts["writes"] == len(transfers) + ("spi" in kind.place) * sum(
        (op, value) == ("read", 0xff) for op, _, value in transfers)


@every_chip
@pytest.mark.parametrize("method", ["revert", "apply", "null"])
def test_overrides_lie_over_the_profile_until_they_are_dropped(daemon, kind, method):
    kind.start(daemon)
    day = kind.held(daemon)
    daemon.call("set", device="dev", settings={kind.key: kind.values[0]})
    assert daemon.status("dev")["overrides"] == {kind.key: kind.values[0]}
    assert kind.held(daemon) != day

    if method == "null":
        daemon.call("set", device="dev", settings={kind.key: None})
    else:
        daemon.call(method, device="dev", **({"profile": f"{kind.chip}-day"} if method == "apply" else {}))
    assert daemon.status("dev")["overrides"] == {}
    assert kind.held(daemon) == day


@pytest.mark.parametrize("settings, error_kind, words", [
    ({"a.curent_ma": 5}, "invalid", ["a.curent_ma", "a.current_ma"]),
    ({"a.current_ma": True}, "invalid", ["a.current_ma", "0 to 25 mA"]),
    ({"a.current_ma": 25.5}, "invalid", ["a.current_ma", "0 to 25 mA"]),
    ({"b.current_ma": 1, "a.current_ma": 23}, "limit", ["a.current_ma", "22"]),
])
def test_bad_settings_write_nothing(daemon, settings, error_kind, words):
    PANEL.start(daemon).sim("dev", clear=None)
    path = daemon.write_profile("bad", "lds8160", settings)
    by_name = refused(daemon.call, "apply", device="dev", profile="bad")
    assert str(path) in by_name.message
    by_value = refused(daemon.call, "apply", device="dev", profile={"chip": "lds8160", "settings": settings})
    for error in (by_name, by_value, refused(daemon.call, "set", device="dev", settings=settings)):
        assert error.kind == error_kind
        assert all(word in error.message for word in words), error.message
    assert daemon.sim("dev")["writes"] == 0
    assert daemon.status("dev")["overrides"] == {}


def test_wrong_names_get_the_nearest_right_one(daemon):
    PANEL.start(daemon)
    ENGINE.write_profiles(daemon)
    error = refused(daemon.call, "apply", device="dev", profile="lds8160-nigth")
    assert error.kind == "unknown_profile" and "lds8160-night" in error.message
    error = refused(daemon.call, "status", device="dve")
    assert error.kind == "unknown_device" and '"dev"' in error.message
    error = refused(daemon.call, "apply", device="dev", profile="m08889-day")
    assert error.kind == "invalid" and "m08889" in error.message and "lds8160" in error.message
    for path in ("../profiles/lds8160-night", str(daemon.folder / "profiles" / "lds8160-night"), ""):
        assert refused(daemon.call, "apply", device="dev", profile=path).kind == "unknown_profile"


def test_pipelined_requests_take_effect_in_order(daemon):
    PANEL.start(daemon)
    with daemon.connect() as client:
        first = client.send("apply", device="dev", profile="lds8160-night")
        pairs = [(client.send("set", device="dev", settings={"a.current_ma": value}),
                  client.send("get", device="dev", keys=["a.current_ma"]), value) for value in range(3, 20)]
        client.result(first)
        for change, look, value in pairs:
            changes = client.result(change)["changes"]
            assert changes == [{"key": "a.current_ma", "from": value - 1, "to": value}]
            assert client.result(look)["settings"] == {"a.current_ma": value}


@every_chip
def test_off_holds_until_on(daemon, kind):
    kind.start(daemon, allow_raw_writes=True)
    day = kind.held(daemon)
    daemon.call("off", device="dev")
    dark = kind.held(daemon)
    switches = {address: day[address] for address in day if day[address] != dark[address]}
    daemon.sim("dev", clear=None)

    def restart():
        daemon.kill()
        daemon.start()

    def repair():
        daemon.sim("dev", power_cycle=None)
        kind.wait_held(daemon, dark)

    for attempt in (lambda: daemon.call("set", device="dev", settings={kind.key: kind.values[0]}),
                    lambda: daemon.call("apply", device="dev", profile=f"{kind.chip}-night"),
                    lambda: daemon.ctl("reset", "dev"),
                    lambda: daemon.ctl("calibrate", "dev"),
                    lambda: daemon.call("diagnose", device="dev"),
                    lambda: [daemon.call("reg.write", device="dev", register=address, value=value)
                             for address, value in switches.items()],
                    lambda: daemon.call("revert", device="dev"),
                    lambda: daemon.call("reload"), restart, repair):
        attempt()
        facts = daemon.sim("dev")
        assert not facts["lit"] and all(facts[peak] == 0 for peak in kind.peaks)
        assert daemon.status("dev")["output"] == "off"

    daemon.call("on", device="dev")
    assert daemon.sim("dev")["lit"] and kind.held(daemon) == day
    assert daemon.status("dev")["output"] == "on"


def test_off_without_a_device_means_every_light_and_no_reclocker(daemon):
    for kind in KINDS:
        kind.write_profiles(daemon)
    daemon.write_config({kind.chip: kind.device() for kind in KINDS})
    assert daemon.start().call("off")["devices"] == ["lds8160", "m08888", "m08889"]
    assert {name: facts["lit"] for name, facts in daemon.call("sim")["devices"].items()} == {
        "lds8160": 0, "m08888": 0, "m08889": 0, "m08035": 1, "m08045": 1}


@every_chip
def test_on_exit(daemon, kind):
    kind.start(daemon).stop()
    kind.start(daemon, profile=None)
    assert daemon.sim("dev")["lit"]
    daemon.stop()

    kind.start(daemon, on_exit="off").stop()
    kind.start(daemon, profile=None)
    assert not daemon.sim("dev")["lit"]
    daemon.stop()
    assert kind.start(daemon).sim("dev")["lit"]


def test_on_exit_holds_after_a_kill_even_if_the_config_has_been_broken(daemon):
    ENGINE.start(daemon, on_exit="off").call("reload")
    assert daemon.run_once("--exit-outputs").returncode == 1
    assert daemon.sim("dev")["lit"]

    daemon.kill()
    daemon.config.write_text("{")
    assert daemon.run_once("--exit-outputs").returncode == 0
    assert not ENGINE.start(daemon, profile=None).sim("dev")["lit"]


def found_running(daemon, kind):
    """Leaves the chip as a script of i2cset lines would, and watches it."""
    kind.start(daemon).stop()
    kind.start(daemon, profile=None).sim("dev", clear=None)
    return kind.held(daemon)


@every_chip
def test_a_chip_without_a_profile_is_only_watched(daemon, kind):
    found = found_running(daemon, kind)
    assert daemon.call("get", device="dev")["settings"].items() >= {
        key: pytest.approx(value, rel=0.002) for key, value in kind.day.items()}.items()
    daemon.sim("dev", poke=kind.drift)
    drifted = kind.held(daemon)
    daemon.signal("SIGUSR1")
    daemon.wait_polls("dev", 3)
    assert kind.held(daemon) == drifted != found
    status = daemon.status("dev")
    assert (status["state"], status["managed"], status["counters"]["repairs"]) == ("ok", False, 0)


@every_chip
def test_off_takes_a_watched_chip_over_as_it_was_found(daemon, kind):
    found = found_running(daemon, kind)
    daemon.call("off", device="dev")
    assert not daemon.sim("dev")["lit"]
    daemon.kill()
    daemon.start().call("on", device="dev")
    assert kind.held(daemon) == found

    daemon.sim("dev", power_cycle=None)
    kind.wait_held(daemon, found)
    assert daemon.call("revert", device="dev")["writes"] == []
    assert not daemon.status("dev")["managed"]


def test_set_on_a_watched_chip_writes_only_its_register(daemon):
    found_running(daemon, PANEL)
    daemon.sim("dev", {"poke": "0x06:0x40", "clear": None})
    daemon.call("set", device="dev", settings={"a.current_ma": 10}, dry_run=True)
    assert not daemon.status("dev")["managed"]
    result = daemon.call("set", device="dev", settings={"a.current_ma": 10})
    assert result["changes"] == [{"key": "a.current_ma", "from": 20, "to": 10}]
    assert daemon.sim("dev")["write_log"] == "00=50"


def test_set_starts_a_watched_chip_that_was_never_started(daemon):
    ENGINE.start(daemon, profile=None)
    daemon.call("set", device="dev", settings={"ch0.current_ma": 900})
    facts = daemon.sim("dev")
    assert facts["ch0.current_ma"] == pytest.approx(900, abs=1)
    assert facts["started"] and facts["startup_violations"] == 0


def test_raw_writes_need_permission_and_meet_the_limits(daemon):
    PANEL.start(daemon)
    assert "allow_raw_writes" in refused(daemon.call, "reg.write", device="dev", register=0, value=8).message
    daemon.stop()

    PANEL.start(daemon, allow_raw_writes=True)
    assert refused(daemon.call, "reg.write", device="dev", register=0, value="0xc8").kind == "limit"
    assert refused(daemon.call, "reg.write", device="dev", register="0x1f", value="0x80").kind == "invalid"
    assert refused(daemon.call, "reg.read", device="dev", register="0x30").kind == "invalid"
    daemon.call("reg.write", device="dev", register="0x00", value="0x08")
    assert daemon.call("reg.read", device="dev", register=0)["value"] == 8
    assert daemon.status("dev")["register_overrides"] == {"0x00": "0x08"}
    assert "raw" in daemon.call("set", device="dev", settings={"a.current_ma": 5})["warnings"][0]
    daemon.call("reg.write", device="dev", register=0, value=None)
    assert daemon.sim("dev")["a.current_ma"] == 5


@every_chip
def test_reset_brings_the_settings_back(daemon, kind):
    day = kind.held(kind.start(daemon))
    daemon.call("reset", device="dev")
    assert daemon.sim("dev")["resets"] == 1
    assert kind.held(daemon) == day
    assert daemon.status("dev")["counters"]["repairs"] == 0


@every_chip
def test_a_chip_that_cannot_be_read_is_never_read(daemon, kind):
    day = kind.held(kind.start(daemon))
    daemon.call("apply", device="dev", profile=f"{kind.chip}-night")
    daemon.stop()
    daemon.write_profile("again", kind.chip, kind.day)
    daemon.write_config({"dev": {**kind.device(identify=False, verify=False), "profile": "again"}})
    daemon.start().wait_state("dev", "ok")
    assert kind.held(daemon) == day

    daemon.sim("dev", clear=None)
    daemon.call("set", device="dev", settings={kind.key: kind.values[0]})
    daemon.call("off", device="dev")
    daemon.wait_polls("dev")
    facts = daemon.sim("dev")
    assert (facts["reads"], facts["lit"]) == (0, 0)
    assert set(daemon.status("dev")["readings"].values()) == {None}


def test_an_unreadable_reclocker_that_is_off_stays_muted_through_a_restart(daemon):
    SDI.start(daemon, identify=False, verify=False).call("off", device="dev")
    daemon.sim("dev", clear=None)
    daemon.kill()
    facts = daemon.start().sim("dev")
    assert (facts["resets"], facts["lit"]) == (0, 0)
    daemon.call("on", device="dev")
    assert daemon.sim("dev")["lit"]


@every_chip
def test_a_second_off_darkens_a_chip_that_someone_has_lit(daemon, kind):
    lit = kind.held(kind.start(daemon, poll_ms=NEVER))
    writes = daemon.call("off", device="dev")["writes"]
    daemon.settle("dev")
    for write in writes:
        daemon.sim("dev", poke=f"0x{write['register']:02x}:0x{lit[write['register']]:02x}")
    assert daemon.sim("dev")["lit"]
    daemon.call("off", device="dev")
    assert not daemon.sim("dev")["lit"]


@pytest.mark.parametrize("fault", [{"fail": 3}, {"drop_writes": 1}], ids=["fail", "drop"])
def test_on_exit_survives_a_passing_fault(daemon, fault):
    ENGINE.start(daemon, poll_ms=NEVER, on_exit="off").sim("dev", fault)
    daemon.stop()
    assert not watch_afresh(daemon, ENGINE)["lit"]


def test_taking_a_watched_chip_over_is_no_repair(daemon):
    PANEL.start(daemon, poll_ms=NEVER, profile=None).sim("dev", poke="0x01:0x05")
    daemon.call("set", device="dev", settings={"a.current_ma": 5})
    assert daemon.status("dev")["counters"]["repairs"] == 0


def test_curve_points_that_the_state_file_could_not_tell_apart_are_refused(daemon):
    settings = {"a.duty_percent": 50, "a.luminosity": [[25, 1], [25.000000000000004, 0.99], [85, 0.9]]}
    assert "point 2" in refused(PANEL.start(daemon).call, "set", device="dev", settings=settings).message
