"""ledctl import beside real shells: whole scripts, their traces, and generated wrapper functions."""
import json
import random
import shutil
import subprocess

import pytest

from harness import PATIENCE, SOURCE, ledctl

SCRIPTS = SOURCE / "tests/unit/import/data/scripts"
ADVICE = "BASH_XTRACEFD=7 bash -x SCRIPT 2>trace.txt 7>&2"

# Each script, and the cause that import must give for what it leaves out.
CAUSES = {
    "plain": None, "wrapper": None, "transfer": None, "retry": None, "shadowed": None, "board": None,
    "arithmetic": 'the loop at line 5 is not of the form "for NAME in WORDS"',
    "arrays": "the loop at line 8 takes its words from a command, a range, an array",
    "service": "depends on a condition",
    "modify": "line 8: left out: only running the script would tell what this writes, because it uses the "
              "output of a command",
    "table": "the loop at line 2 is not of the form",
    "sourced": "line 3: left out: the file that this sources is not read",
    "checked": "line 3: left out: a command inside $(...)",
    "sequence": "the loop at line 3 takes its words from a command",
}


def run_import(text, *args):
    """The settings, or None after an error, and all that it says."""
    done = ledctl("import", "lds8160", "-", *args, input=text)
    assert done.returncode in (0, 2), done.stderr
    return json.loads(done.stdout)["settings"] if done.returncode == 0 else None, done.stderr


def messages(command):
    """The address and the bytes of each write of a command that a stub has logged."""
    tool, _, *words = (word for word in command.split() if not word.startswith("-"))
    if tool == "i2cset":
        yield int(words[0], 0), [int(word, 0) for word in words[1:] if word != "b"]
        return
    address = None
    while words:
        header, _, given = words.pop(0).partition("@")
        address = int(given, 0) if given else address
        if header[0] == "w":
            yield address, [int(words.pop(0), 0) for _ in range(int(header[1:]))]


class Shells:
    """Runs scripts with stubs in place of the tools. A write of 0xee fails."""

    def __init__(self, folder):
        self.folder = folder
        self.log = folder / "log"
        logger = ('case "$*" in *0xee) echo "Error: Write failed" >&2; exit 1;; esac\n'
                  'echo "${0##*/} $*" >>log')
        for name, text in {"i2cset": logger, "i2ctransfer": logger, "i2cget": "echo 0x03",
                           "sudo": 'exec "$@"'}.items():
            (folder / name).write_text(f"#!/bin/sh\n{text}\n")
            (folder / name).chmod(0o755)

    def run(self, command, script):
        """The settings that the logged writes to 0x11 give."""
        self.log.write_text("")
        (self.folder / "SCRIPT").write_text(script)
        subprocess.run(["sh", "-c", command], cwd=self.folder, env={"PATH": f"{self.folder}:/usr/bin:/bin"},
                       timeout=PATIENCE, stdin=subprocess.DEVNULL, capture_output=True, check=True)
        pairs = [f"{data[0] + i:02x}={value:02x}" for line in self.log.read_text().splitlines()
                 for address, data in messages(line) if address == 0x11 for i, value in enumerate(data[1:])]
        assert pairs
        return run_import(" ".join(pairs))[0]

    def trace(self):
        return (self.folder / "trace.txt").read_text()


@pytest.fixture
def shells(tmp_path):
    return Shells(tmp_path)


def test_every_script_is_listed():
    assert {path.stem for path in SCRIPTS.iterdir()} == set(CAUSES)


@pytest.mark.parametrize("name", CAUSES)
def test_a_script_imports_rightly_or_names_the_cause_and_the_way_round(shells, name):
    script = (SCRIPTS / f"{name}.txt").read_text()
    settings, said = run_import(script)
    real = shells.run("bash SCRIPT", script)
    if CAUSES[name]:
        assert settings != real
        assert CAUSES[name] in said and ADVICE in said
    else:
        assert settings == real
        assert ": left out: " not in said.replace(": left out: all that is for", "") and ADVICE not in said


@pytest.mark.parametrize("command", [
    ADVICE,
    "bash -x SCRIPT >trace.txt 2>&1",
    "dash -x SCRIPT >trace.txt 2>&1",
    "bash -c 'PS4=\"+\\${BASH_SOURCE}:\\${LINENO}: \\${FUNCNAME[0]}(): \"; set -x; . ./SCRIPT' 2>trace.txt",
    "bash -x SCRIPT 2>&1 | sed 's/^/2026-01-05T10:00:00+0100 board leds[411]: /' >trace.txt",
])
@pytest.mark.parametrize("name", CAUSES)
def test_a_trace_imports_what_the_script_wrote(shells, name, command):
    script = (SCRIPTS / f"{name}.txt").read_text()
    if "dash" in command and (script.startswith("#!/bin/bash") or not shutil.which("dash")):
        command = "bash --posix -x SCRIPT 2>trace.txt"
    real = shells.run(command, script)
    settings, said = run_import(shells.trace())
    assert settings == real
    assert ADVICE not in said and "written twice" not in said


@pytest.mark.parametrize("shell", ["bash", "sh"])
def test_a_write_that_fails_in_a_trace_is_left_out(shells, shell):
    script = "w() { printf 'writing... '; i2cset -y 1 0x11 $1 $2; }; w 0 0x10; w 0 0xee; w 1 0x20"
    real = shells.run(f"{shell} -x SCRIPT >trace.txt 2>&1", script)
    settings, said = run_import(shells.trace())
    assert settings == real
    assert "shows that this command failed" in said


@pytest.mark.parametrize("hidden", [
    "w 0x01 0x20 2>/dev/null",
    "out=$(w 1 32 2>&1)",
    "sh -c 'i2cset -y 1 0x11 1 0x20'",
    "echo 1 0x20 | xargs i2cset -y 1 0x11",
    "echo 'i2cset -y 1 0x11 1 0x20' >other.sh; sh other.sh",
])
def test_a_write_that_a_trace_hides_is_told(shells, hidden):
    script = f'w() {{ i2cset -y 1 0x11 "$@"; }}; w 0 0x10; {hidden}'
    real = shells.run("bash -x SCRIPT 2>trace.txt", script)
    settings, said = run_import(shells.trace())
    assert settings != real
    assert "left out" in said and ADVICE in said


def test_the_advice_sees_into_a_function_whose_errors_are_redirected(shells):
    real = shells.run(ADVICE, 'w() { i2cset -y 1 0x11 "$@"; }; w 0x00 0x10 2>/dev/null; x=$(w 1 2 2>&1)')
    assert run_import(shells.trace())[0] == real


@pytest.mark.parametrize("select", [
    "i2cset -y 1 0x70 $1", "i2cset -y 1 0x70 0x00 $1", "i2ctransfer -y 1 w1@0x70 $1",
    "i2cset -y 1 0x70 $(($1))", "[ -d / ] && i2cset -y 1 0x70 $1",
])
def test_chips_behind_a_multiplexer_are_kept_apart(shells, select):
    script = f"s() {{ {select}; }}\ns 1; i2cset -y 1 0x11 0 0x10\ns 2; i2cset -y 1 0x11 1 0x20\n"
    both = shells.run(ADVICE, script)
    for text in script, shells.trace():
        settings, said = run_import(text)
        assert settings is None and "multiplexer" in said
        assert run_import(text, "--bus", "1")[0] is None
        assert run_import(text, "--bus", "1/all")[0] == both
    assert run_import(shells.trace(), "--bus", "1/0x70=0x01")[0] == run_import("00=10")[0]
    assert run_import(shells.trace(), "--bus", "1/0x70=0x02")[0] == run_import("01=20")[0]


class Generator:
    """Makes chains of wrappers that pass their arguments on in every way that import follows.

    The innermost function writes each of its first four arguments into a register of its own, so that a word
    which is lost, added, split or moved changes the profile."""

    # The tables' registers take any value, except those with the entry for 25 °C.
    REGISTERS = [reg for reg in range(0x50, 0x80) if reg % 16 != 6]
    VALUES = [f"0x{high}{low}" for high in range(2, 8) for low in range(8)]  # no entry may be -8
    PASSED = ['"$@"', "$@", "$*", '"$*"', '"${@}"', "${*}", "$1", '"$1"', "${2}", '"$2"', "$3", '"$3"', "$4",
              "${1:-7}", "${3:-9}", '"${4:-9 10}"', "${5:-11 12}", "$v", '"$v"', "$g", '"${g}"', "$e", '"$e"',
              '""', '"$1 $2"', '"$1"$e', "$e$2", '$e"$@"', '"$@ 13"', "'14 15'", "16"]
    STATEMENTS = ["local v=$1", 'local v="$2"', "v=$2", 'v="$*"', "v=$*", 'local v="$@"', 'v="$@"', "g=$1",
                  "local g=17", 'local v=$g g="$1"', "( g=18; v=19 )", "e=", ": $1", 'echo "$@" >/dev/null']

    def __init__(self, seed):
        self.random = random.Random(seed)

    def call(self, name):
        words = " ".join(self.random.choices(self.PASSED, k=self.random.randint(1, 3)))
        return self.random.choice(["{0} {1}", "{0} {1}", "g=20 {0} {1}", "( {0} {1} )", "{{ {0} {1}; }}",
                                   'for w in 21; do {0} {1} "$w"; done']).format(name, words)

    def chain(self, number):
        """The definitions and the call of one chain, which writes four registers."""
        writes = [f'put {self.REGISTERS[4 * number + i]} "${{{i + 1}:-{25 + i}}}"' for i in range(4)]
        lines = [f"f{number}_0() {{", *writes, "}"]
        depth = self.random.randint(1, 3)
        for level in range(1, depth + 1):
            body = self.random.choices(self.STATEMENTS, k=self.random.randint(0, 2))
            head = self.random.choice(["{}()", "function {}", "function {} ()"]).format(f"f{number}_{level}")
            if level == depth:
                body += self.random.choice([[], [], ["shift"], ["shift 2"]])
            lines += [head + " {", *body, self.call(f"f{number}_{level - 1}"), "}"]
        given = [self.random.choice(["{0}", "{0}", '"{0}"', "'{0} 6'", '""']).format(value)
                 for value in self.random.sample(self.VALUES, self.random.randint(2, 4))]
        return lines + [f"v=3 g='4 5' e=; f{number}_{depth} {' '.join(given)}"]

    def script(self):
        lines = ['put() { for word in $2; do last=$word; done; i2cset -y 1 0x11 $1 $last; }; last=1']
        return "\n".join(lines + [line for number in range(11) for line in self.chain(number)]) + "\n"


@pytest.mark.parametrize("seed", range(40))
def test_generated_wrappers_give_what_bash_gives(shells, seed):
    script = Generator(seed).script()
    # A function is much faster than the stub.
    real = shells.run("bash SCRIPT", 'i2cset() { echo "i2cset $*" >>log; }\n' + script)
    settings, said = run_import(script)
    assert "left out" not in said and "no valid setting" not in said
    assert settings == real
