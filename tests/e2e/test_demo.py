"""ledctl demo"""
import json
import re
import subprocess
from pathlib import Path

from harness import LEDCTL, PATIENCE, ledctl


def test_it_runs_a_command_on_the_board_and_cleans_up():
    done = ledctl("demo", "--", "sh", "-c", 'echo "$LEDCTL_SOCKET"; ledctl --json status; exit 7')
    socket, status = done.stdout.splitlines()
    assert done.returncode == 7 and not Path(socket).parent.exists()
    assert json.loads(status)["simulated"]
    assert {(device["chip"], device["state"]) for device in json.loads(status)["devices"].values()} == {
        (chip, "ok") for chip in ("lds8160", "m08888", "m08889", "m08035", "m08045")}


def test_without_a_command_or_a_terminal_it_runs_until_a_signal():
    with subprocess.Popen([LEDCTL, "demo"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          text=True) as demo:
        try:
            socket = next(match[1] for line in demo.stdout if (match := re.search(r"_SOCKET=(\S+)", line)))
            assert ledctl("-s", socket, "get", "engine", "ch0.current_ma").returncode == 0
        finally:
            demo.terminate()
        assert demo.wait(PATIENCE) == 0
    assert not Path(socket).parent.exists()
