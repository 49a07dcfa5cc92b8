"""ledctl eeprom, against the reclockers' register map."""
import json
import subprocess

import pytest

from harness import LEDCTL, SOURCE, ledctl

DEFAULTS = bytes.fromhex("00 00 00 00 00 00 20 40 c8 88 00 08 02 00 00 00 30 00 00 00 00 00 20 c0 c8 03")


@pytest.fixture
def image(tmp_path):
    return tmp_path / "image.bin"


def profile(folder, chip, settings, **more):
    path = folder / "profile.json"
    path.write_text(json.dumps({"chip": chip, "settings": settings, **more}))
    return path


def test_defaults_replace_a_longer_file(tmp_path, image):
    image.write_bytes(bytes(1000))
    done = ledctl("eeprom", profile(tmp_path, "m08035", {}), "-o", image)
    assert (done.returncode, done.stderr) == (0, "")
    assert image.read_bytes() == DEFAULTS + b"\x99" + b"\xff" * 101


def test_settings_and_raw_registers_reach_the_image(tmp_path, image):
    path = profile(tmp_path, "m08045", {"input": 2, "rate": "3g"}, registers={"0x09": "0x85"})
    result = json.loads(ledctl("--json", "eeprom", path, "-o", image).stdout)
    data = image.read_bytes()
    assert {i: data[i] for i in range(0x1a) if data[i] != DEFAULTS[i]} == {0x07: 0x42, 0x09: 0x85, 0x12: 0x0c}
    assert sum(data[:0x1b]) % 256 == 0x2e
    assert result == {"image": str(image), "bytes": 128, "checksum": data[0x1a], "warnings": []}
    assert subprocess.run([LEDCTL, "eeprom", path, "-o", "-"], capture_output=True).stdout == data


def test_what_needs_a_host_is_warned_of(tmp_path, image):
    done = ledctl("eeprom", SOURCE / "conf/profiles/sdi-3g.json", "-o", image)
    assert done.returncode == 0
    assert "failover: needs a host" in done.stderr
    done = ledctl("eeprom", profile(tmp_path, "m08045", {"lol_mask": True}), "-o", image)
    assert "lol_mask: needs a host" in done.stderr


@pytest.mark.parametrize("chip, settings, words", [
    ("m08035", {"rate": "3g"}, "no 3G"),
    ("m08045", {"inptu": 1}, "input"),
    ("m08045", {"eeprom_slaves": 1}, "several reclockers"),
    ("lds8160", {}, "only the m08035 and m08045"),
])
def test_an_error_writes_nothing(tmp_path, image, chip, settings, words):
    path = profile(tmp_path, chip, settings)
    done = ledctl("eeprom", path, "-o", image)
    assert done.returncode == 2
    assert words in done.stderr and path.name in done.stderr
    assert not image.exists()
    image.write_bytes(b"old")
    assert ledctl("eeprom", path, "-o", image).returncode == 2
    assert image.read_bytes() == b"old"


def test_a_bad_destination(tmp_path):
    path = profile(tmp_path, "m08045", {})
    before = path.read_bytes()
    assert ledctl("eeprom", path).returncode == 2
    assert ledctl("eeprom", path, "-o", path).returncode == 2
    assert path.read_bytes() == before
    done = ledctl("eeprom", path, "-o", tmp_path / "missing" / "image.bin")
    assert done.returncode == 1
    assert "No such file" in done.stderr
