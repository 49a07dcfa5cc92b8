"""ledctl selftest. tests/unit/bringup shows that each check can fail."""
import subprocess

import pytest

from cli_support import stand_in, start_board


@pytest.mark.parametrize("verdict, status, summary", [("pass", 0, "2 passed, 0 failed, 1 left"),
                                                      ("fail", 1, "1 passed, 1 failed, 1 left")])
def test_only_a_failed_check_gives_status_1(daemon, verdict, status, summary):
    checks = [{"id": name, "verdict": word, "detail": f"About {name}."}
              for name, word in (("identity", "pass"), ("mute", "manual"), ("write", verdict))]
    with stand_in(daemon.socket, selftest={"checks": checks}):
        done = daemon.ctl("selftest", "sdi", "--yes")
    assert done.returncode == status and summary in done.stdout
    assert ["write", verdict, "About", "write."] in map(str.split, done.stdout.splitlines())


def test_it_needs_consent(daemon):
    start_board(daemon).sim("panel", clear=None)
    for words in (["selftest", "panel"], ["report", "--selftest"]):
        done = daemon.ctl(*words, stdin=subprocess.DEVNULL)
        assert (done.returncode, done.stdout) == (2, "") and "--yes" in done.stderr
    assert daemon.sim("panel")["writes"] == 0
