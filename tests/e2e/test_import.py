"""ledctl import as a user meets it. The unit tests cover the forms of its input."""
import json

import pytest

from harness import SOURCE, ledctl

DATA = SOURCE / "tests/unit/import/data"
SCRIPT = "#!/bin/sh\n# 25 °C\nsudo i2cset -y 1 0x21 0x07 0x42\ni2cset -y 1 0x70 0 1\n"
PROFILE = {"chip": "m08045", "settings": {"input": 2}}


@pytest.mark.parametrize("encoding, newline", [
    ("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"),
])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    path = tmp_path / "saved"
    dump = (DATA / "m08045.dump").read_text()
    for text in SCRIPT, dump:
        path.write_bytes(text.replace("\n", newline).encode(encoding))
        done = ledctl("import", "M08045", path)
        assert done.returncode == 0, done.stderr
        assert done.stdout == ledctl("import", "m08045", "-", input=text).stdout


def test_the_profile_goes_to_stdout_and_the_rest_beside_it():
    done = ledctl("import", "m08045", "-", input=SCRIPT)
    assert json.loads(done.stdout) == PROFILE
    assert "0x70 on bus 1" in done.stderr

    done = ledctl("--json", "import", "m08045", "-", input=SCRIPT)
    result = json.loads(done.stdout)
    assert (result["profile"], done.stderr) == (PROFILE, "")
    assert ["0x70 on bus 1" in warning for warning in result["warnings"]] == [True]


def test_several_devices_need_a_choice():
    script = SCRIPT + "i2cset -y 1 0x22 0x07 0x41\ni2cset -y 2 0x21 0x07 0x43\n"
    done = ledctl("import", "m08045", "-", input=script)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--address" in done.stderr
    done = ledctl("import", "m08045", "-", "--address", "0x21", "--bus", "1", input=script)
    assert json.loads(done.stdout) == PROFILE


@pytest.mark.parametrize("args, words", [
    (["m08054", DATA / "m08045.dump"], "did you mean"),
    (["m08045", DATA / "missing"], "missing: cannot be read"),
    (["m08045", DATA / "words.dump"], "words.dump: line 2"),
    (["m08889", DATA / "m08045.dump"], "not a dump of an m08889"),
    (["m08045", DATA / "m08045.dump", "--address", "21"], "--address"),
])
def test_errors_name_their_cause(args, words):
    done = ledctl("import", *args)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.parametrize("name, address", [
    ("rgb-derated", 0x11), ("backlight", 0x11), ("cinema", 0x4d), ("laser-cpc", 0x4d), ("laser-ipc", 0x4d),
    ("sdi-3g", 0x21), ("sdi-hd", 0x21),
])
def test_a_dump_imported_and_applied_writes_nothing(daemon, name, address):
    folder = SOURCE / "conf/profiles"
    chip = json.loads((folder / f"{name}.json").read_text())["chip"]
    daemon.write_config({"dev": {"chip": chip, "i2c": 1, "address": address, "profile": name}},
                        profile_dir=str(folder))
    daemon.start()
    dump = daemon.ctl("reg", "dump", "dev")
    result = json.loads(ledctl("--json", "import", chip, "-", input=dump.stdout).stdout)
    assert not [warning for warning in result["warnings"] if "left out" in warning or "no value" in warning]
    assert daemon.call("apply", device="dev", profile=result["profile"])["writes"] == []
