"""The installed copy: libledctl as a program outside this tree meets it, and the CLI on its own."""
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from cli_support import start_board
from harness import BUILD, PATIENCE, SOURCE


def run(*command, **env):
    done = subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE,
                          env={**os.environ, **env})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_info(name):
    return json.loads((BUILD / "meson-info" / f"intro-{name}.json").read_text())


class Installed:
    def __init__(self, root):
        run("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
        self.root = root
        self.options = {option["name"]: option["value"] for option in build_info("buildoptions")}
        self.library = self.path("libdir") / "libledctl.so"
        self.header = self.path("includedir") / "ledctl.h"

    def path(self, option):
        return self.root / Path(self.options["prefix"], self.options[option]).relative_to("/")

    def compile(self, source, program):
        # Without the system's own folder, this also proves that no other package's files are needed.
        flags = run("pkg-config", "--cflags", "--libs", "libledctl", PKG_CONFIG_SYSROOT_DIR=str(self.root),
                    PKG_CONFIG_LIBDIR=str(self.path("libdir") / "pkgconfig"), PKG_CONFIG_PATH="",
                    PKG_CONFIG_ALLOW_SYSTEM_CFLAGS="1", PKG_CONFIG_ALLOW_SYSTEM_LIBS="1")
        # An instrumented library needs the same compiler's run-time in the program.
        compiler = build_info("targets")[0]["target_sources"][0]["compiler"]
        sanitizer = self.options["b_sanitize"]
        run(*compiler, "-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", source, "-o", program,
            *([] if sanitizer == "none" else [f"-fsanitize={sanitizer}"]), *shlex.split(flags))


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    return Installed(tmp_path_factory.mktemp("root"))


def test_the_manuals_example_builds_and_runs(installed, daemon):
    manual = (SOURCE / "man" / "libledctl.3.scd").read_text()
    source, program = daemon.folder / "example.c", daemon.folder / "example"
    source.write_text(manual.split("# EXAMPLE")[1].split("```")[1].replace("\\\\", "\\"))
    installed.compile(source, program)
    assert "[libledctl.so.0]" in run("readelf", "-d", program)

    start_board(daemon)
    event = json.loads(run(program, LD_LIBRARY_PATH=str(installed.library.parent),
                           LEDCTL_SOCKET=str(daemon.socket)))
    assert (event["device"], event["type"], event["name"]) == ("panel", "changed", "set")
    assert daemon.sim("panel")["a.current_ma"] == 5


def test_it_exports_what_its_header_and_manual_declare(installed):
    def functions(text):
        return set(re.findall(r"^\w.*\b(ledctl_\w+)\(", text, re.M))

    symbols = run("nm", "-D", "--defined-only", installed.library)
    exported = set(re.findall(r" [^A] (\w+)", symbols))
    assert "ledctl_call" in exported and exported == functions(installed.header.read_text())
    assert exported == functions((SOURCE / "man" / "libledctl.3.scd").read_text())


def test_the_cli_needs_no_search_path_and_no_daemon_library(installed):
    program = installed.path("bindir") / "ledctl"
    assert not re.search("RPATH|RUNPATH|libledctl|libevent|libsystemd", run("readelf", "-d", program))
    assert run(program, "--version", LD_LIBRARY_PATH="").startswith("ledctl ")
    assert (installed.path("datadir") / "bash-completion/completions/ledctl.bash").is_file()
    assert list(installed.path("datadir").glob("zsh/*/_ledctl"))
