"""Text outside ASCII passes through the socket, libledctl and the CLI unchanged, with any json-c."""
import json
import subprocess

import pytest

from harness import LEDCTL, PATIENCE, SOURCE, wait_for
from wire import exchange, request, start_board

# It has characters of two, three and four bytes.
NAME = "Bühne-舞台-💡"
PROFILES = sorted(path for path in (SOURCE / "conf" / "profiles").glob("*.json")
                  if not path.read_bytes().isascii())


@pytest.fixture
def board(daemon):
    return start_board(daemon, {NAME: {"chip": "lds8160", "i2c": 3, "address": "0x11", "profile": "day",
                                       "temperature_source": "device:engine"}})


@pytest.mark.parametrize("escaped", [False, True])
def test_the_server_reads_names_and_ids(board, escaped):
    def line(message):
        return json.dumps(message, ensure_ascii=escaped).encode()

    single, [batched] = exchange(board, line(request("status", NAME, device=NAME)),
                                 line([request("status", NAME, device=NAME + "é")]))
    assert single["id"] == NAME and list(single["result"]["devices"]) == [NAME]
    assert batched["id"] == NAME and f'"{NAME}é"; did you mean "{NAME}"' in batched["error"]["message"]


def test_the_cli_names_a_device(board):
    done = board.ctl("off", NAME)
    assert done.returncode == 0, done.stderr
    assert board.status(NAME)["output"] == "off"
    assert NAME in board.ctl("status").stdout


def test_the_cli_shows_a_refusal_that_has_a_degree_sign(board):
    board.sim("engine", temperature_c=120)
    wait_for(lambda: board.status("engine")["output"] == "tripped", "the trip")
    done = board.ctl("on", "engine")
    assert done.returncode != 0 and "°C" in done.stderr


def test_the_cli_applies_the_shipped_profiles_by_path(board):
    assert PROFILES
    for path in PROFILES:
        assert json.loads(path.read_bytes())["chip"] == "lds8160"
        done = board.ctl("apply", NAME, path)
        assert done.returncode == 0, done.stderr


def test_watch_prints_an_event(board):
    def has_printed():
        assert watch.poll() is None, output.read_text()
        board.call("off", device=NAME)
        board.call("on", device=NAME)
        return NAME in output.read_text(errors="replace")

    output = board.folder / "watched"
    with open(output, "wb") as file:
        watch = subprocess.Popen([LEDCTL, "-s", board.socket, "watch"], stdout=file, stderr=file)
    try:
        wait_for(has_printed, "watch to print the event")
    finally:
        watch.terminate()
        watch.wait(PATIENCE)
