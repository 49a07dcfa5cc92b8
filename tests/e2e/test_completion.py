"""Presses Tab in a real Bash and a real zsh, and looks at the words that a command would then get."""
import fcntl
import os
import pty
import select
import subprocess
import termios

import pytest

from cli_support import start_board
from harness import LEDCTL, PATIENCE, SOURCE, ledctl

SCRIPTS = SOURCE / "cli" / "completion"
SHELLS = {
    "bash": (["bash", "--norc", "--noprofile", "-i"], 'source "$SCRIPTS/ledctl.bash"'),
    # compinit is kept from reading a thousand other programs' completions.
    "zsh": (["zsh", "-f", "-i"],
            "bindkey -e; all=($fpath); fpath=($SCRIPTS ${fpath:#*/(Unix|Linux|X|BSD|Debian|Zsh)}); "
            "autoload compinit _files _path_files _list_files; compinit -u -D; fpath+=($all)"),
}


class Shell:
    def __init__(self, name, daemon):
        command, setup = SHELLS[name]
        self.terminal, theirs = pty.openpty()
        env = {**os.environ, "PATH": f"{LEDCTL.parent}:{os.environ['PATH']}", "HOME": str(daemon.folder),
               "LEDCTL_SOCKET": str(daemon.socket), "SCRIPTS": str(SCRIPTS), "TERM": "xterm", "PS1": "",
               "LC_ALL": "C.UTF-8", "HISTFILE": ""}
        self.process = subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=env,
                                        cwd=daemon.folder, start_new_session=True,
                                        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0))
        os.close(theirs)
        self.read_prompt()
        self.enter(setup + r"; show() { printf '\1'; printf '%s\2' " + '"$@"; }')

    def read_prompt(self):
        """Both line editors switch bracketed paste on when they are ready for keys."""
        text = b""
        while b"\x1b[?2004h" not in text.rpartition(b"\x1b[?2004l")[2]:
            assert select.select([self.terminal], [], [], PATIENCE)[0], text
            text += os.read(self.terminal, 65536)
        return text.decode(errors="replace")

    def enter(self, keys):
        os.write(self.terminal, keys.encode() + b"\r")
        text = self.read_prompt()
        while "\x1b[?2004l" not in text:
            text += self.read_prompt()
        return text

    def tab(self, line, then=""):
        """The words after the program's name, once Tab and then some more keys have been pressed."""
        return self.enter(f"{line}\t{then}\x01show ").split("\x01")[-1].split("\x02")[1:-1]

    def close(self):
        os.close(self.terminal)
        self.process.wait(PATIENCE)


@pytest.fixture(params=SHELLS)
def shell(request, daemon):
    instance = Shell(request.param, daemon)
    yield instance
    instance.close()


def test_what_tab_completes(shell, daemon):
    assert shell.tab("ledctl stat", "pan\t") == ["status", "pan"]
    start_board(daemon)
    (daemon.folder / "evening.json").touch()
    for line, last_word in [("ledctl --js", "--json"),
                            ("ledctl help cali", "calibrate"),
                            ("ledctl --json status pa", "panel"),
                            ("ledctl reset sdi --sof", "--soft"),
                            ("ledctl on panel e", "e"),
                            ("ledctl apply panel ni", "night"),
                            ("ledctl apply panel cin", "cin"),
                            ("ledctl apply panel even", "evening.json"),
                            ("ledctl get engine ch2.current_m", "ch2.current_ma"),
                            ("ledctl get sdi lock", "locked"),
                            ("ledctl get sdi --reading in", "input"),
                            ("ledctl describe eng", "engine"),
                            ("ledctl describe panel shutdown_", "shutdown_c"),
                            ("ledctl susp", "suspend"),
                            ("ledctl on --al", "--all"),
                            ("ledctl on panel --for 3", "30s"),
                            ("ledctl revert panel --fade=50", "--fade=500ms"),
                            ("ledctl check --req", "--require-daemon"),
                            ("ledctl set -n sdi rate=a", "rate=auto"),
                            ("ledctl set sdi input=1 in2.invert=t", "in2.invert=true"),
                            ("ledctl history engine temp", "temperature_c"),
                            ("ledctl reg du", "dump"),
                            ("ledctl sim panel a1=op", "a1=open"),
                            ("ledctl import lds", "lds8160"),
                            ("ledctl schema con", "config"),
                            ("ledctl describe lds8160 shutdown_", "shutdown_c"),
                            ("ledctl -s nowhere status pa", "pa"),
                            ("ledctl --socket=even", "--socket=evening.json")]:
        assert shell.tab(line) == [*line.split()[1:-1], last_word], line
    assert shell.tab("ledctl set panel b.current_m", "5") == ["set", "panel", "b.current_ma=5"]


def test_names_are_never_run(shell, daemon):
    names = ["aa $(touch ran)", "bb`touch ran`;touch ran", "cc'\"\\ !x", "dd:*=[é]{1,2}", "ee'", "ff!"]
    for name in names:
        daemon.write_profile(name, "lds8160", {}, description="$(touch ran):\x1b[2J`touch ran`")
    start_board(daemon)
    for name in names:
        for quote in ("", "'", '"'):
            assert shell.tab(f"ledctl apply panel {quote}{name[:2]}") == ["apply", "panel", name], quote
    assert shell.tab(r"ledctl apply panel aa\ ") == ["apply", "panel", names[0]]
    shell.enter("ledctl set $(touch ran) \t\x15:")
    assert not (daemon.folder / "ran").exists()


def test_ledmons_program_is_never_run(shell, daemon):
    other = daemon.folder / "sbin" / "ledctl"
    other.parent.mkdir()
    other.write_text("#!/bin/sh\ntouch ran\n")
    other.chmod(0o755)
    shell.enter("PATH=$PWD/sbin:$PATH")
    assert shell.tab("ledctl stat") == ["stat"]
    assert not (daemon.folder / "ran").exists()


def test_the_simulator_takes_every_control_that_is_offered(daemon):
    def offered(*words):
        return ledctl("__complete", "zsh", "-s", daemon.socket, *words).stdout.splitlines()[1:]

    start_board(daemon)
    for device in ("panel", "engine", "sdi"):
        keys = offered("sim", device, "")
        assert len(keys) > 10
        for key in keys:
            values = offered("sim", device, key) or [key + ("0x00:0x00" if key == "poke=" else "0")]
            for word in values:
                name, _, value = word.partition("=")
                daemon.sim(device, {name: value or None})
