"""validate, describe and schema, and files as people save them."""
import json
import os
import re
import subprocess

import pytest

from harness import BUILD, LEDCTL, PATIENCE, SOURCE, ledctl

PROFILE = """{
  "chip": "lds8160",
  "description": "Up to 85 °C",
  "settings": {
    "a": {"current_ma": 20},
    "compensation": "off"
  }
}
"""
CONFIG = """{
  "devices": {
    "panel": {"chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "day",
              "limits": {"max_current_ma": 22}}
  }
}
"""
VARIANTS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf16be": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "comments": lambda text: ("// me\n" + text.replace("{", "{ /* { */").replace("}\n", "},\n", 1)).encode(),
    "case": lambda text: re.sub(r'"(chip|lds8160|a|current_ma|off|limits)"', lambda m: m[0].upper(),
                                text).encode(),
    "quoted": lambda text: re.sub(r": (\d+)", r': "\1"', text).encode(),
    "point": lambda text: re.sub(r": (\d+)", r": \1.0", text).encode(),
    "units": lambda text: text.replace(": 20", ': "0.02 A"').replace('"0x11"', "11h").encode(),
}


def result_of(*args, status=0):
    run = ledctl("--json", *args)
    assert (run.returncode, run.stderr) == (status, "")
    return json.loads(run.stdout)


@pytest.fixture
def board(tmp_path):
    (tmp_path / "profiles").mkdir()
    (tmp_path / "profiles" / "day.json").write_text(PROFILE, encoding="utf-8")
    (tmp_path / "ledctld.json").write_text(CONFIG)
    return tmp_path


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_sets_the_chip_like_the_clean_file(daemon, variant):
    daemon.config.write_bytes(VARIANTS[variant](CONFIG))
    (daemon.folder / "profiles" / "day.json").write_bytes(VARIANTS[variant](PROFILE))
    daemon.start()
    status = daemon.status("panel")
    assert (status["state"], status["address"], status["limits"]) == ("ok", "0x11", {"max_current_ma": 22})
    assert daemon.sim("panel")["a.current_ma"] == 20
    assert daemon.call("profiles")["profiles"][0]["description"] == "Up to 85 °C"


def test_units_on_the_command_line(daemon):
    daemon.config.write_text(CONFIG)
    daemon.write_profile("day", "lds8160", {})
    daemon.start()
    for typed, current in (("20mA", 20), ("0.01A", 10)):
        assert daemon.ctl("set", "panel", f"a.current_ma={typed}").returncode == 0
        assert daemon.sim("panel")["a.current_ma"] == current
    for typed, cause in (("20mV", "wrong unit"), ("12,5", "decimal comma")):
        run = daemon.ctl("set", "panel", f"a.current_ma={typed}")
        assert run.returncode == 2 and cause in run.stderr
    assert daemon.sim("panel")["a.current_ma"] == 10


def test_validate_says_what_each_file_is(board):
    run = ledctl("validate", "ledctld.json", "profiles/day.json", cwd=board)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout == ("ledctld.json: ok, a config with 1 device\n"
                          "profiles/day.json: ok, a profile for the lds8160\n")
    path = str(board / "profiles" / "day.json")
    assert result_of("validate", path) == {"files": [
        {"file": path, "type": "profile", "chip": "lds8160", "valid": True, "errors": [], "warnings": []}]}


def test_validate_lists_every_error_of_a_config_and_its_profiles(board):
    (board / "ledctld.json").write_text(CONFIG.replace('"i2c": 1', '"i2c": 1, "verfy": true, "poll_ms": 2,5'))
    (board / "profiles" / "day.json").write_text(
        PROFILE.replace("20}", '24, "duty_precent": 50}').replace('"off"', '"of"'), encoding="utf-8")
    run = ledctl("validate", "ledctld.json", cwd=board)
    assert (run.returncode, run.stdout) == (2, "")
    patterns = [
        r"ledctld.json: line 3: 2,5 has a decimal comma",
        r"ledctld.json: devices.panel.verfy: unknown key; did you mean verify\? \(line 3\)",
        r"day.json: a.duty_precent: .* did you mean a.duty_percent\? \(line 5\)",
        r"day.json: compensation: .*did you mean off\?.* one of off, chip, host \(line 6\)",
        r"day.json: a.current_ma: .*max_current_ma is 22.* \(device panel\)",
    ]
    assert len(run.stderr.splitlines()) == len(patterns), run.stderr
    for line, pattern in zip(run.stderr.splitlines(), patterns):
        assert re.search(pattern, line)


def test_validate_goes_on_after_a_bad_file(board):
    files = [board / "missing.json", board / "ledctld.json", SOURCE / "LICENSE"]
    data = result_of("validate", *files, status=2)["data"]
    assert [(file["valid"], file["type"]) for file in data["files"]] == [
        (False, None), (True, "config"), (False, None)]
    assert data["kind"] == "invalid" and len(data["errors"]) == 2


def test_a_warning_is_no_failure(board):
    (board / "ledctld.json").write_text(CONFIG.replace('"i2c": 1', '"i2c": 1, "temperature_offset_c": 2'))
    run = ledctl("validate", board / "ledctld.json")
    assert run.returncode == 0 and "warning" in run.stderr and "has no effect" in run.stderr
    assert len(result_of("validate", board / "ledctld.json")["files"][0]["warnings"]) == 1


def test_validate_reads_pipes(board):
    assert ledctl("validate", "/dev/stdin", input=CONFIG, cwd=board).returncode == 0
    script = '"$0" validate <(head -c 20 profiles/day.json; sleep 0.6; tail -c +21 profiles/day.json)'
    run = subprocess.run(["bash", "-c", script, LEDCTL], cwd=board, capture_output=True, timeout=PATIENCE)
    assert run.returncode == 0, run.stderr
    os.mkfifo(board / "fifo")
    run = ledctl("validate", board / "fifo", "/dev/zero")
    assert run.returncode == 2 and "nothing writes to" in run.stderr and "is a device" in run.stderr


def test_a_dash_is_standard_input(board):
    assert ledctl("validate", "-", input=CONFIG, cwd=board).returncode == 0
    done = ledctl("validate", "-", input=PROFILE.replace("20", "2000"))
    assert "standard input: a.current_ma" in done.stdout + done.stderr


@pytest.mark.parametrize("value, count, limit", [("{}", 300_000, "20000 objects and lists"),
                                                 ("0", 500_000, "100000 values")])
def test_a_file_of_too_many_values_is_refused(tmp_path, value, count, limit):
    (tmp_path / "p").write_text('{"chip": "lds8160", "comment": [' + ",".join([value] * count) + "]}")
    done = ledctl("validate", tmp_path / "p")
    assert done.returncode != 0 and f"more than the limit of {limit}" in done.stdout + done.stderr


def test_1024_devices_with_every_key_fit(tmp_path):
    def device(number):
        lines = {key: {"line": f"{key}{number}", "active": "low", "bias": "none"}
                 for key in ("alarm_gpio", "enable_gpio", "inhibit_gpio")}
        return {"chip": "m08888", "i2c": number, "address": 76, "profile": "p", "poll_ms": 100, **lines,
                "limits": {"max_current_ma": 900, "warn_c": 80, "trip_c": 90}, "temperature_source": "/run/t",
                "temperature_offset_c": 1, "temperature_range_c": [0, 120], "temperature_max_age_s": 5,
                "frame_ms": 20, "enable_delay_ms": 5, "on_exit": "off", "on_reset": "off", "identify": True,
                "verify": True, "allow_raw_writes": False, "comment": "Bühne"}

    (tmp_path / "p.json").write_text('{"chip": "m08888"}')
    devices = {number: device(number) for number in range(1024)}
    (tmp_path / "c").write_text(json.dumps({"profile_dir": ".", "devices": devices}))
    done = ledctl("validate", tmp_path / "c")
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("key", ["max_current_ma", "limits.max_current_ma", "ch0.max_current_ma"])
@pytest.mark.parametrize("level", ["top", "settings"])
def test_a_limit_in_a_profile_is_sent_to_the_config(key, level):
    profile = {"chip": "m08889", **({key: 300} if level == "top" else {"settings": {key: 300}})}
    done = ledctl("validate", "-", input=json.dumps(profile))
    assert "belongs in the config, as the device's limits.max_current_ma" in done.stdout + done.stderr


@pytest.mark.parametrize("document", [
    {"chip": "zzzzzzz"},
    {"chip": "lds8160", "settings": {"zzzzzz": 1}},
    {"chip": "lds8160", "settings": {"compensation": "qqqqqq"}},
    {"devices": {"d": {"chip": "lds8160", "i2c": 1, "address": 17, "zzzzzz": 1}}},
    {"devices": {"d": {"chip": "lds8160", "i2c": 1, "address": 17, "profile": "zzzzzz"}}},
])
def test_a_name_that_is_close_to_nothing_gets_no_hint(board, document):
    done = ledctl("validate", "-", input=json.dumps(document), cwd=board)
    assert done.returncode == 2 and re.search("zzzzzz|qqqqqq", done.stderr)
    assert not re.search("did you mean|null|holds none", done.stderr)


def test_what_a_file_holds_cannot_drive_the_terminal(tmp_path):
    (tmp_path / "p").write_text('{"chip": "lds8160", "\\u001b[2J": 1, "settings": {"standby": "\\u009b0m"}}')
    run = ledctl("validate", tmp_path / "p")
    assert run.returncode == 2 and all(line.isprintable() for line in run.stderr.split("\n"))


def test_the_shipped_files_are_valid():
    files = sorted((SOURCE / "conf").glob("*.json")) + sorted((SOURCE / "conf" / "profiles").glob("*.json"))
    assert {file["type"] for file in result_of("validate", *files)["files"]} == {"config", "profile"}


def test_describe_gives_scripts_the_table():
    chip = result_of("describe", "LDS8160")
    settings = {setting["name"]: setting for setting in chip["settings"]}
    assert chip["addresses"] == ["0x11", "0x15", "0x51", "0x55"]
    current = settings["a.current_ma"]
    assert (current["kind"], current["unit"], current["default"]) == ("number", "mA", 0)
    assert current["range"] == {"min": 0, "max": 25}
    assert settings["compensation"]["choices"] == ["off", "chip", "host"]
    assert "a1.short_to_ground" in [alarm["name"] for alarm in chip["alarms"]]
    picked = result_of("describe", "m08889", "ch0.mix")
    assert {"ch0.mix.ch1_ma"} <= {s["name"] for s in picked["settings"]}
    assert all(s["name"].startswith("ch0.mix.") for s in picked["settings"])
    assert "temperature_c" in [reading["name"] for reading in picked["readings"]]


def test_describe_gives_people_aligned_columns():
    heading, *rows = ledctl("describe", "lds8160", "a.current_ma", "compensation").stdout.splitlines()
    column = heading.index("VALUES")
    assert sorted(row[column:].split("  ")[0] for row in rows) == ["0 to 25 mA", "off, chip, host"]
    assert "temperature_c" in ledctl("describe", "m08888").stdout
    assert "m08045" in ledctl("describe").stdout


@pytest.mark.parametrize("args, hint", [(["describe", "lsd8160"], "lds8160"), (["schema", "confg"], "config"),
                                        (["describe", "lds8160", "standbye"], "standby")])
def test_a_misspelt_operand_gets_the_nearest(args, hint):
    run = ledctl(*args)
    assert run.returncode == 2 and f"did you mean {hint}?" in run.stderr


def test_the_build_makes_a_schema_for_every_chip():
    for name in ["config", "profile"] + [chip["chip"] for chip in result_of("describe")["chips"]]:
        built = BUILD / "lib" / "describe" / "generate" / f"{name}.schema.json"
        assert json.loads(built.read_text(encoding="utf-8")) == result_of("schema", name)
