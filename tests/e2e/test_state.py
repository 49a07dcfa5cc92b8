"""Restarts, and the state file."""
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import wait_for
from kinds import ENGINE, KINDS, NEVER, PANEL, SDI, every_chip, refused

FORMAT_1 = Path(__file__).parent / "state-format-1"


def state_file(daemon, name="state.json"):
    return daemon.state_dir / "simulated" / name


def synced(daemon):
    path = state_file(daemon)
    return json.loads(path.read_text())["devices"].get("dev", {}) if path.exists() else {}


@every_chip
@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_restart_keeps_what_was_acknowledged_and_writes_no_setting(daemon, kind, end):
    kind.start(daemon)
    daemon.call("apply", device="dev", profile=f"{kind.chip}-night")
    assert daemon.call("set", device="dev", settings={kind.key: kind.values[0]})["saved"]
    held = kind.held(daemon)
    daemon.sim("dev", clear=None)
    getattr(daemon, end)()

    status = daemon.start().status("dev")
    assert (status["profile"], status["overrides"]) == (f"{kind.chip}-night", {kind.key: kind.values[0]})
    facts = daemon.sim("dev")
    assert not {int(write[:2], 16) for write in facts["write_log"].split()} & set(kind.stored) - {0x19}
    assert (facts["resets"], facts.get("calibrations", 0)) == (0, 0)
    assert kind.held(daemon) == held


def test_a_profile_that_came_as_an_object_survives(daemon):
    PANEL.start(daemon).call("apply", device="dev", profile={"chip": "lds8160", "settings": PANEL.night})
    before = daemon.call("export", device="dev"), PANEL.held(daemon)
    daemon.sim("dev", power_cycle=None)
    daemon.kill()
    assert (daemon.start().call("export", device="dev"), PANEL.held(daemon)) == before


def test_the_file_is_synced_seldom_but_at_once_for_off(daemon):
    calls = daemon.folder / "calls"
    PANEL.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device()})
    daemon.env["ASAN_OPTIONS"] = "detect_leaks=0"  # that needs ptrace itself
    daemon.wrapper = ["strace", "-D", "-f", "--seccomp-bpf", "-y", "-o", calls,
                      "-e", "trace=fsync,fdatasync,sync,syncfs,rename,renameat,renameat2"]
    with daemon.start().connect() as client:
        for step in range(1000):
            assert client.call("set", device="dev", settings={"a.current_ma": step % 20 + 1})["saved"]
        wait_for(lambda: synced(daemon).get("overrides") == {"a.current_ma": 20}, "the file to catch up")
        assert calls.read_text().count("sync(") < 60

        client.call("off")
        assert synced(daemon)["output"] == "off"
    daemon.stop()
    wait_for(lambda: "exited" in calls.read_text().splitlines()[-1], "strace to end")
    draft, rename, folder = [line for line in calls.read_text().splitlines() if "(" in line][-3:]
    assert "fsync(" in draft and "state.json.new>" in draft
    assert "rename" in rename
    assert "fsync(" in folder and "simulated>" in folder


@pytest.mark.parametrize("tail", [b'{"format_version":1,"simu', b"\0" * 300, b"rubbish\n"])
def test_a_torn_journal_counts_as_far_as_it_is_whole(daemon, tail):
    PANEL.start(daemon).call("set", device="dev", settings={"a.current_ma": 7})
    daemon.kill()
    with open(state_file(daemon, "state.journal"), "ab") as journal:
        journal.write(tail)
    daemon.start().call("set", device="dev", settings={"b.current_ma": 8})
    daemon.kill()
    status = daemon.start().status("dev")
    assert (status["output"], status["overrides"]) == ("on", {"a.current_ma": 7, "b.current_ma": 8})


@pytest.mark.parametrize("spoil", [
    lambda text: "", lambda text: text[:len(text) // 2], lambda text: "[]",
    lambda text: text.replace('"format_version":2', '"format_version":3'),
    lambda text: text.replace("a.current_ma", "a.unheard_of"), lambda text: text.replace('"on"', '"dim"'),
], ids=["empty", "cut", "array", "newer", "setting", "output"])
def test_an_unreadable_file_is_kept_aside_and_lights_stay_off(daemon, spoil):
    for kind in (PANEL, SDI):
        kind.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device(), "sdi": SDI.device()})
    daemon.start().call("set", device="dev", settings={"a.current_ma": 7})
    daemon.stop()
    spoilt = spoil(state_file(daemon).read_text())
    state_file(daemon).write_text(spoilt)

    for _ in range(2):
        daemon.start()
        assert (daemon.status("dev")["output"], daemon.sim("dev")["lit"]) == ("off", 0)
        assert (daemon.status("sdi")["output"], daemon.sim("sdi")["lit"]) == ("on", 1)
        wait_for(lambda: "state.json.unreadable-1" in daemon.log(), "the report")
        daemon.kill()
    assert state_file(daemon, "state.json.unreadable-1").read_text() == spoilt
    daemon.start().call("on", device="dev")
    assert daemon.sim("dev")["lit"]


def test_a_full_disk_is_reported_and_stops_nothing_else(daemon):
    PANEL.start(daemon)
    state_file(daemon, "state.journal").symlink_to("/dev/full")
    state_file(daemon, "state.json.new").mkdir()
    for value in (7, 8):
        assert daemon.call("set", device="dev", settings={"a.current_ma": value})["saved"] is False
        assert daemon.sim("dev")["a.current_ma"] == value
    assert daemon.call("off")["saved"] is False
    assert daemon.status("dev")["saved"] is False

    state_file(daemon, "state.json.new").rmdir()
    wait_for(lambda: daemon.status("dev")["saved"], "the retry")
    assert synced(daemon)["overrides"] == {"a.current_ma": 8}
    daemon.stop()
    assert daemon.log().count("not being saved") == daemon.log().count("being saved again") == 1
    assert "No space left" in daemon.log()


def test_a_disk_that_hangs_holds_up_no_poll_and_no_off(daemon):
    PANEL.start(daemon)
    os.mkfifo(state_file(daemon, "state.journal"))
    assert daemon.call("set", device="dev", settings={"a.current_ma": 7})["saved"] is False
    daemon.wait_polls("dev")
    assert daemon.call("off")["saved"] is False
    assert not daemon.sim("dev")["lit"]
    state_file(daemon, "state.journal").read_bytes()
    wait_for(lambda: synced(daemon).get("output") == "off", "the disk to catch up")


def test_a_read_only_disk_keeps_its_state_and_stops_nothing(daemon):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        pytest.skip("needs a private mount namespace")
    PANEL.start(daemon).call("set", device="dev", settings={"a.current_ma": 7})
    daemon.stop()
    daemon.wrapper = ["unshare", "--mount", "sh", "-c", 'mount --bind -o ro "$0" "$0" && exec "$@"',
                      daemon.state_dir]
    assert daemon.start().status("dev")["overrides"] == {"a.current_ma": 7}
    assert daemon.call("set", device="dev", settings={"a.current_ma": 8})["saved"] is False
    assert daemon.sim("dev")["a.current_ma"] == 8
    wait_for(lambda: "Read-only file system" in daemon.log(), "the cause in the log")


def test_a_state_directory_that_cannot_be_made_stops_nothing(daemon):
    daemon.state_dir = daemon.config / "state"
    PANEL.start(daemon)
    assert daemon.call("set", device="dev", settings={"a.current_ma": 7})["saved"] is False


def test_simulated_state_never_reaches_real_hardware(daemon):
    PANEL.start(daemon).call("set", device="dev", settings={"a.current_ma": 7})
    daemon.stop()
    daemon.simulate = False
    daemon.write_config({"dev": PANEL.device(i2c="no such adapter")})
    assert daemon.start().status("dev")["overrides"] == {}
    assert refused(daemon.call, "sim").kind == "invalid"
    daemon.stop()

    daemon.state_dir /= "simulated"
    done = daemon.run_once()
    assert done.returncode == 1 and "a simulated board" in done.stderr


def test_state_of_format_1_opens_whole(daemon):
    """The files stand for what users have stored, so they never change."""
    shutil.copytree(FORMAT_1, daemon.state_dir / "simulated")
    for kind in KINDS:
        kind.write_profiles(daemon)
    devices = {kind.chip: kind.device(allow_raw_writes=True) for kind in KINDS}
    devices["m08035"].pop("profile")
    daemon.write_config(devices, poll_ms=NEVER)
    status = daemon.start().call("status")["devices"]
    assert {name: (device["state"], device["output"], device["profile"], device["overrides"])
            for name, device in status.items()} == {
        "lds8160": ("ok", "off", "lds8160-night", {"a.current_ma": 7, "c.luminosity": [[25, 1], [85, 0.9]]}),
        "m08888": ("ok", "tripped", None, {}),
        "m08889": ("ok", "tripped", "m08889-day", {"ch0.current_ma": 600}),
        "m08035": ("ok", "on", None, {"rate": "hd"}),
        "m08045": ("ok", "on", "m08045-day", {"input": 1})}
    assert daemon.call("export", device="m08888")["settings"] == {"ch1.current_ma": 300}
    assert ENGINE.held(daemon, "m08889")[0x09] == 0x27
    assert SDI.held(daemon, "m08035")[0x00] == 0x20


def test_check_reports_every_error_and_touches_nothing(daemon):
    PANEL.write_profiles(daemon)
    daemon.write_config({"dev": PANEL.device()})
    assert daemon.run_once("--check").returncode == 0
    daemon.write_profile("lds8160-day", "lds8160", {"a.current_ma": 99, "b.curent_ma": 1})
    done = daemon.run_once("--check")
    assert done.returncode == 2 and "a.current_ma" in done.stderr and "b.curent_ma" in done.stderr
    assert not daemon.state_dir.exists() and not daemon.socket.exists()
    daemon.config.write_text("{")
    assert daemon.run_once().returncode == 2
    assert subprocess.run([daemon.command()[0], "--no-such-option"], capture_output=True).returncode == 2
