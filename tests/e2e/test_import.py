"""ledctl import as a user meets it, and beside bash. The unit tests cover the other forms of its input."""
import json
import re
import subprocess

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


def test_an_error_in_json_says_why_each_write_was_left_out():
    done = ledctl("--json", "import", "m08045", "-", input="V=1; V+=2\ni2cset -y 1 0x21 7 $V")
    assert done.returncode == 2
    assert any("line 2" in text and "$V" in text for text in json.loads(done.stdout)["data"]["warnings"])


def test_an_error_in_json_gives_the_way_round():
    done = ledctl("--json", "import", "m08045", "-", input="i2cset -y 1 0x50 1 1; i2cset -y 1 0x21 7 $X")
    assert done.returncode == 2
    assert "bash -x" in json.loads(done.stdout)["data"]["errors"][-1]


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

    # The two reclockers have one ID.
    for other in {"lds8160", "m08888", "m08889", "m08045"} - {chip.replace("m08035", "m08045")}:
        done = ledctl("import", other, "-", input=dump.stdout)
        assert (done.returncode, done.stdout) == (2, ""), other
        assert f"not a dump of an {other}" in done.stderr


def spelled_out(script):
    return re.sub(r"\bS\b", "i2cset -y 1 0x11", script) + "\n"


def run_import(script, *args):
    return ledctl("--json", "import", "lds8160", "-", *args, input=spelled_out(script))


def imported(script, *args):
    """The settings, and the warnings that name a line."""
    done = run_import(script, *args)
    assert done.returncode == 0, done.stdout
    result = json.loads(done.stdout)
    return result["profile"]["settings"], [text for text in result["warnings"]
                                           if text.startswith("line ") and "written twice" not in text]


@pytest.fixture
def bash(tmp_path):
    """Gives the settings that a script really leaves, with an i2cset that only notes its arguments."""
    stub = tmp_path / "i2cset"
    stub.write_text(f'#!/bin/sh\necho "i2cset $*" >>{tmp_path}/log\n')
    stub.chmod(0o755)
    (tmp_path / "board.conf").write_text("CUR=0x20\nGREEN=0x30\n")
    (tmp_path / "other.sh").write_text(spelled_out("S 0 0x20"))

    def run(script):
        subprocess.run(["bash", "-c", spelled_out(script)], cwd=tmp_path, input=b"0x20\n", timeout=20,
                       env={"PATH": f"{tmp_path}:/usr/bin:/bin"}, capture_output=True, check=False)
        return imported((tmp_path / "log").read_text())[0]
    return run


@pytest.mark.parametrize("script", [
    # Scopes
    "wr() { local val=$2; S $1 $val; }; val=0x10; wr 0x05 0xc8; wr 0x00 $val",
    "g() { v=0x20; }; f() { local v=1; g; S 1 $v; }; v=0x10; f; S 0 $v",
    "f() { declare v=0xc8; typeset w=0xc8; export x=0x30; }; v=1 w=2 x=3; f; S 0 $v; S 1 $w; S 2 $x",
    "f() { local a=0xc8 b=$a; S 0 $b; }; a=0x10; f",
    "f() { declare -g v=0x10; }; v=0xc8; f; S 0 $v",
    "CUR=0x10; ( CUR=0xc8; S 1 $CUR ); S 0 $CUR",
    "f() ( CUR=0xc8; S 1 $CUR; exit ); CUR=0x10; f; S 0 $CUR",
    "off() ( case $1 in a) S 0 0xc8;; esac ); S 1 0x10",
    "CUR=0x10; CUR=0xc8 S 0 $CUR; S 1 $CUR",
    "f() { S 1 $CUR; }; CUR=0x10; CUR=0x20 f; S 0 $CUR",
    "w() { b=$1; shift; i2cset -y $b 0x11 \"$@\"; }; w 1 0 0x50",
    "w() { shift; S 0 ${1:-0xc8}; }; w x 0x10",
    "declare -i V=010; S 0 0x$V",
    "CUR=0x10; read -r OTHER; echo $((CUR + 1)); (( CUR >= 2 )); : ${CUR:=0xc8}; S 0 $CUR",
    "I2CSET=$(which i2cset); $I2CSET -y 1 0x11 0 0x50",
    # Error guards and chains
    "command -v i2cset >/dev/null || exit 1; S 0 0x10",
    "[ -d / ] || { echo no >&2; exit 1; }; S 0 0x10",
    "die() { echo \"$1\"; exit 1; }\nif [ ! -d / ]; then die no; fi\nS 0 0x10 || die failed\nS 1 0x20",
    "S 0 0x10 || exit; S 1 0x20 && sleep 0 &&\n\n S 2 0x30",
    "S 0 0x10\nif [ $? -ne 0 ]; then exit 1; fi\nS 1 0x20",
    "w() { S $1 $2 || return 1; }; w 0 0x10 && w 1 0x20 || exit 1; w 2 0x30",
    "w() { if ! S $1 $2; then return 1; fi; return 0; }; w 0 0x10 && w 1 0x20",
    "if S 0 0x10; then S 1 0x20; fi",
    "set -euo pipefail; cd / && S 0 0x10; S 1 0x20 2>&1 | tee /dev/null && S 2 0x30",
    "main() { V=0x10; S 0 $V; }; main | tee /dev/null",
    "f() { [ -e nothing ] || return; echo; }; f; S 0 0x10",
    "( [ -e nothing ] || exit 0 ); S 0 0x10",
    "for try in 1 2 3; do S 0 $try && break; sleep 1; done; S 1 $try",
    "for a in 1 2; do for b in 3 4; do S 0 $a$b; continue 2; done; done",
    # Nothing to warn of
    "case \"$1\" in\n0|1) echo;;\n(2) ;;\n$X) echo a b;;\n*) echo;;\nesac\nS 0 0x10",
    "REGS=(0x00 0x01)\ndeclare -a MORE=(\n 0x02 0x03 # it's (b)\n)\nS 0 0x10",
    "for ((i = 0; i < 2; i++)); do echo; done; (( 1 << 2 )); S 0 0x10",
    "CUR=0x10; echo \"Usage:\n CUR=0xc8\n S 0 0xc8\n\"; S 1 $CUR",
    "hex() { printf %x $1; }; echo $(hex 3) '$(S 1 1)'; S 0 0x10",
])
def test_a_script_gives_what_bash_gives(bash, script):
    assert imported(script) == (bash(script), [])


@pytest.mark.parametrize("script", [
    # Variables
    ". ./board.conf; S 0 $CUR",
    "source ./board.conf; S 1 ${GREEN:-0xc8}",
    "eval CUR=0x20; S 0 $CUR",
    "read -r CUR; S 0 $CUR",
    "N=CUR; builtin read $N; S 0 $CUR",
    "mapfile -t CUR; S 0 $CUR",
    "unset CUR; S 0 ${CUR:-0x20}",
    "let 'X = 1, CUR = 32'; S 0 $CUR",
    "printf -v CUR %d 32; S 0 $CUR",
    ": $((CUR -= 1)); S 0 $CUR",
    "(( --CUR )); S 0 $CUR",
    "for ((CUR = 0; CUR < 3; CUR++)); do :; done; S 0 $CUR",
    ": ${NEW:=0x20}; S 0 ${NEW:-0xc8}",
    "CUR[0]=0x20; S 0 $CUR",
    "declare -n REF=CUR; CUR=0xc8; REF=0x20; S 0 $CUR",
    "readonly V=0x20; export V=0xc8; S 0 $V",
    "V=0x20; echo | V=0xc8; S 0 $V",
    "V=0x20; { V=0xc8; } | cat; S 0 $V",
    "V=0x20; V=0xc8 & S 0 $V",
    "f() { set -- 0x20; S 0 $1; }; f 0xc8",
    "f() { CUR=0x20; }; $(echo f); S 0 $CUR",
    "for v in 0x20 0xc8; do [ -d / ] && break; done; S 0 $v",
    "if [ -d / ]; then f() { S 0 0x20; }; else f() { S 0 0xc8; }; fi; f",
    # Conditions
    "[ \"$1\" = bright ] || exit 0; S 0 0xc8",
    "[ \"$1\" = bright ] || exit; S 0 0xc8",
    "if [ \"$1\" != bright ]; then exit 0; fi; S 0 0xc8",
    "case $1 in '') exit 0;; esac; S 0 0xc8",
    "[ -d / ] && exec true; S 0 0xc8",
    "f() { [ -e day ] || return; S 0 0xc8; }; f",
    "f() { [ -e day ] || return 1; }; f && S 0 0xc8",
    "f() { return; S 0 0xc8; }; f",
    "( [ -e day ] || exit 1; S 0 0xc8 )",
    "for r in 0 1; do [ -e day ] || continue; S $r 0xc8; done",
    "(( BOOST )) && S 0 0xc8",
    "ls day && S 1 0xc8",
    "BOOST=false; $BOOST && S 0 0xc8",
    "! true && S 0 0xc8",
    "set -e; false; S 0 0xc8",
    "[[ -e day && ( -d / || -d . ) ]] && S 0 0xc8",
    "grep -q x <(echo y) && S 0 0xc8",
    "command -v no-such-program && S 0 0xc8",
    "V=$(cat day) && S 0 0xc8",
    # Hidden writes
    "ERR=$(S 1 0x50 2>&1)",
    "ERR=`S 1 0x50 2>&1`",
    "ERR=$(\nS 1 0x50\n)",
    "echo \"$(S 1 0x50)\"",
    "[ -z \"$(S 1 0x50)\" ]",
    "w() { S $1 $2; }; set-green() { w 1 $1; }; ERR=$(set-green 0x50)",
    "W='S'; ERR=$($W 1 0x50)",
    "quiet() { OUT=$(\"$@\"); }; quiet S 1 0x50",
    "cat <(S 1 0x50)",
    "w() { S $1 $2; }; cat < <(w 1 0x50)",
    "w() { S $1 $2; }; OUT=($(w 1 0x50))",
    "off() { S 0 0; }; trap off EXIT",
    "echo 'S 1 0x50' | sh",
    "bash other.sh",
])
def test_what_is_not_followed_is_left_out_and_told(bash, script):
    start = "S 0 0x10; CUR=0xc8\n"
    settings, warnings = imported(start + script)
    assert settings == imported(start)[0]
    assert [text for text in warnings if text.startswith("line 2: left out")]
    # Each script is one in which taking the text at its word gives the wrong current, or loses a write.
    real = bash(start + script)
    assert real != imported("S 0 0xc8")[0] and (real != settings or "0xc8" in script)


@pytest.mark.parametrize("check", ["[ -e day ] || exit 1", "set -e; [ -e day ]", "set -e; grep -q a b"])
def test_a_check_that_may_fail_between_writes_is_told(check):
    settings, warnings = imported(f"S 0 0x10\n{check}\nS 1 0x20")
    assert settings == imported("S 0 0x10; S 1 0x20")[0]
    assert [text.startswith("line 3:") and "fails at line 2" in text for text in warnings] == [True]


@pytest.mark.parametrize("prompt", ["$ ", "root@board:~# ", ""])
@pytest.mark.parametrize("message", [
    "Error: Write failed",
    "Error: Could not set address to 0x11: Device or resource busy",
    "-bash: i2cset: command not found",
])
def test_a_write_that_failed_is_left_out(prompt, message):
    lines = [f"{prompt}S 0 0x10", f"{prompt}S 0 0xc8", message, f"{prompt}S 1 0x20",
             f"{prompt}i2cget -y 1 0x11 9", "Error: Read failed"]
    assert imported("\n".join(lines)) == (imported("S 0 0x10; S 1 0x20")[0],
                                          ["line 2: left out: line 3 shows that this command failed"])


@pytest.mark.parametrize("script", [
    "w $BUS_A 0x10; w $BUS_B 0xc8",
    "w $1 0x10; w $2 0xc8",
    "w $(bus a) 0x10; w $(bus b) 0xc8",
    "B=$(bus a); w $B 0x10; B=$(bus b); w $B 0xc8",
    "read B; w $B 0x10; read B; w $B 0xc8",
    "f() { w $(bus $1) $2; }; f a 0x10; f b 0xc8",
])
def test_unknown_buses_are_kept_apart(script):
    script = "w() { i2cset -y $1 0x11 0 $2; }\n" + script
    done = run_import(script)
    assert done.returncode == 2
    first = re.search(r"several devices.*? on bus (\S+),", done.stdout)[1]
    assert imported(script, "--bus", first)[0] == imported("S 0 0x10")[0]


@pytest.mark.parametrize("data, values", [
    ("0x10=", "10 10 10"), ("0x10+", "10 11 12"), ("1-", "01 00 ff"), ("0p", "00 50 b0"),
    ("5 0x20+", "05 20 21"),
])
def test_a_suffix_fills_the_message_as_in_the_manual_of_i2ctransfer(data, values):
    pairs = " ".join(f"{5 + i:02x}={value}" for i, value in enumerate(values.split()))
    assert imported(f"i2ctransfer -y 1 w4@0x11 5 {data}")[0] == imported(pairs)[0]


def row(current):
    return f"00: {current}" + " 00" * 15


@pytest.mark.parametrize("prompt", ["# ", "#", "# sudo /usr/sbin/", "$ "])
def test_each_dump_belongs_to_the_command_before_it(prompt):
    text = f"{prompt}i2cdump -y 1 0x11\n{row(50)}\n{prompt}i2cdump -y 1 0x15\n{row(70)}"
    assert imported(text, "--address", "0x11")[0] == imported(row(50))[0]
    assert imported(text, "--address", "0x15")[0] == imported(row(70))[0]
    assert run_import(text).returncode == 2


@pytest.mark.parametrize("first", ["", "# i2cdump -y 1 0x11"])
def test_a_second_dump_must_name_its_device(first):
    done = run_import(f"{first}\n{row(50)}\n{row(70)}", "--address", "0x11")
    assert done.returncode == 2
    assert "line 3: this dump differs from the one at line 2" in done.stdout


def test_a_write_at_a_root_prompt_beside_a_dump_is_told():
    settings, warnings = imported(f"# i2cdump -y 1 0x11\n{row(50)}\n# S 0 0x10")
    assert settings == imported(row(50))[0]
    assert [text for text in warnings if text.startswith("line 3:") and "counts as a comment" in text]
