"""ledctl lut and ledctl balance, and the page of the docs that shows them."""
import json
import re
import xml.etree.ElementTree as ElementTree

import pytest

from harness import SOURCE, ledctl

PROFILES = SOURCE / "conf" / "profiles"
DERATED = PROFILES / "rgb-derated.json"
DOC = SOURCE / "docs" / "compensation.md"
NICHIA = ["--intensity", "550:1100:240"]


def run_json(*args):
    done = ledctl("--json", *args)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return json.loads(done.stdout)


def at(result, bank, celsius):
    return next(point for point in result["banks"][bank] if point["temperature_c"] == celsius)


@pytest.fixture
def profile(tmp_path):
    def write(settings, chip="lds8160", **more):
        path = tmp_path / "profile.json"
        path.write_text(json.dumps({"chip": chip, "settings": settings, **more}))
        return path
    return write


def test_the_docs_figures_are_current():
    text = DOC.read_text()
    results = [run_json("lut", PROFILES / f"{name}.json") for name in ("rgb-derated", "rgb-factory")]
    worst = 0
    for bank, wanted in (("c", 6.19), ("b", 5.37), ("a", 5.16)):
        reached = [at(result, bank, 85)["average_ma"] for result in results]
        errors = [100 * (ma / wanted - 1) for ma in reached]
        cells = " | ".join(f"{ma:.2f} mA ({error:+.1f} %)" for ma, error in zip(reached, errors))
        assert f"(bank {bank}) | {wanted} mA | {cells} |" in text
        assert abs(errors[0]) <= 3.5 and 9 <= round(-errors[1]) <= 15
        worst = max(worst, abs(errors[0]))
    assert f"within {worst:.1f} %" in text


def test_the_docs_plot_is_current():
    assert ledctl("lut", DERATED, "--svg", "-").stdout == (DOC.parent / "compensation.svg").read_text()


def test_the_docs_profile_fits(tmp_path):
    path = tmp_path / "example.json"
    path.write_text(re.search(r"```json\n(.*?)```", DOC.read_text(), re.S)[1])
    assert run_json("lut", path)["warnings"] == []


def test_lut_lists_points_registers_and_plots():
    done = ledctl("lut", PROFILES / "rgb-factory.json")
    assert done.returncode == 0
    assert re.search(r"85 °C +2 x -6 +198 +31\.23 % +5\.62 mA", done.stdout)
    assert "0x4a: 18 32" in done.stdout
    assert "0x70: ef ff fe ee ff ee 20 22 22 dd cd bc 0a 00 00 00" in done.stdout
    assert "Light reached" in done.stdout and "\x1b" not in done.stdout


def test_lut_json(profile):
    red = {"current_ma": 10, "duty_percent": 50, "luminosity": [[25, 1], [75, 0.8]]}
    result = run_json("lut", profile({"c": red, "shutdown_c": 75}))
    assert (result["compensation"], result["double_step_from_c"]) == ("chip", None)
    assert result["registers"]["0x4a"] == "0x16" and len(result["registers"]) == 50
    point = at(result, "c", 75)
    assert (point["code"], point["wanted_percent"]) == (0xe6, 100)  # 61.69 % is nearest to 49.98 % / 0.8
    assert point["reached_percent"] == pytest.approx(point["duty_percent"] * 0.8 / 0.4998, abs=0.02)
    assert point["error_percent"] == pytest.approx(point["reached_percent"] - 100, abs=0.001)
    assert (at(result, "c", 80)["shut_down"], at(result, "c", 80)["average_ma"]) == (True, 0)


def test_lut_shows_what_the_host_would_do():
    result = run_json("lut", PROFILES / "panel-steady.json")
    assert (at(result, "c", 85)["code"], at(result, "c", 85)["delta"]) == (254, None)  # 61.69 % / 0.62
    assert all(abs(point["error_percent"]) < 2 for point in result["banks"]["c"] if not point["shut_down"])


@pytest.mark.parametrize("settings", [{}, {"brightness_percent": 0, "a.luminosity": [[0, 1]]},
                                      {"compensation": "chip", "shutdown_c": -35},
                                      {"a.current_ma": 1, "a.lut": [7] * 12 + [0] + [7] * 19}])
def test_lut_copes_with_little_to_plot(profile, tmp_path, settings):
    done = ledctl("lut", profile(settings), "--svg", tmp_path / "plot.svg")
    assert done.returncode == 0
    svg = (tmp_path / "plot.svg").read_text()
    ElementTree.fromstring(svg)
    assert not re.search(r"\b(nan|inf)\b", svg + done.stdout)


def test_a_description_stays_text(profile):
    path = profile({"a.current_ma": 5}, description="</title><script>&'\" \x1b[2J\uffff " + "é" * 100)
    svg = ElementTree.fromstring(ledctl("lut", path, "--svg", "-").stdout)
    assert {element.tag.split("}")[1] for element in svg.iter()} == {"svg", "title", "path", "text"}
    assert svg[0].text.startswith("</title><script>&'\" \\x1b[2J")
    assert "\x1b" not in ledctl("lut", path).stdout


@pytest.mark.parametrize("curve, cause", [
    ([[25, 1], [0, 1.1]], "point 2, [0, 1.1], is out of order"),
    ([[25, 1], [25, 0.9]], "point 2, [25, 0.9], repeats"),
    ([[25, 1], [50, 0.9], [85, 0]], "point 3, [85, 0], has zero or negative light"),
    ([[25, -1]], "point 1, [25, -1], has zero or negative light"),
])
def test_a_bad_curve_is_refused_by_its_point(profile, tmp_path, curve, cause):
    done = ledctl("lut", profile({"b.luminosity": curve}), "--svg", tmp_path / "plot.svg")
    assert (done.returncode, done.stdout) == (2, "")
    assert "profile.json" in done.stderr and "b.luminosity" in done.stderr and cause in done.stderr
    assert not (tmp_path / "plot.svg").exists()


def test_lut_refuses_what_it_cannot_do(profile, tmp_path):
    assert ledctl("lut", profile({}, chip="m08045")).returncode == 2
    path = profile({})
    assert ledctl("lut", path, "--svg", path).returncode == 2
    assert json.loads(path.read_text())["chip"] == "lds8160"
    done = ledctl("lut", path, "--svg", tmp_path / "missing" / "plot.svg")
    assert done.returncode == 1 and "No such file" in done.stderr


def currents_and_duties(result):
    settings = result["profile"]["settings"]
    return [[settings[f"{bank}.{key}"] for bank in "cba"] for key in ("current_ma", "duty_percent")]


def test_balance_by_duty_gives_appendix_2():
    result = run_json("balance", *NICHIA, "--ratio", "3:7:1", "--current", "15mA", "--headroom", "1.2:1.04:1")
    assert [round(result["average_ma"][colour], 1) for colour in ("red", "green", "blue")] == [12.9, 15, 9.8]
    currents, duties = currents_and_duties(result)
    assert currents == pytest.approx([15.6] * 3, abs=0.0625)
    assert duties == pytest.approx([82.7, 96, 62.8], abs=0.79)


def test_balance_by_current_gives_appendix_2():
    result = run_json("balance", *NICHIA, "--headroom", "1.04", "--method", "current")
    currents, duties = currents_and_duties(result)
    assert currents == pytest.approx([13.4, 15.6, 10.2], abs=0.0625)
    assert duties == pytest.approx([96] * 3, abs=0.1)


@pytest.mark.parametrize("method", ["duty", "current"])
@pytest.mark.parametrize("base", ["rgb-derated", "panel-steady"])
def test_balance_keeps_a_profiles_curves_and_leaves_them_room(tmp_path, base, method):
    done = ledctl("balance", PROFILES / f"{base}.json", *NICHIA, "--method", method)
    assert (done.returncode, done.stderr) == (0, "")
    assert "12.9, 15 and 9.8 mA" in done.stdout
    (tmp_path / "white.json").write_text(done.stdout)
    result = run_json("lut", tmp_path / "white.json")
    assert result["warnings"] == []
    averages = [at(result, bank, 25)["average_ma"] for bank in "cba"]
    assert averages == pytest.approx([12.86, 15, 9.82], rel=0.016)
    assert at(result, "c", 50)["average_ma"] == pytest.approx(12.86 * 1.2, rel=0.025)


@pytest.mark.parametrize("args, cause", [
    ([], "needs --intensity"),
    (["--intensity", "550:1100"], "RED:GREEN:BLUE"),
    (["--intensity", "1:2:3:4"], "RED:GREEN:BLUE"),
    (["--intensity", "550:0:240"], "--intensity: 0 is out of range"),
    (NICHIA + ["--ratio", "3:x:1"], "--ratio"),
    (NICHIA + ["--current", "15V"], "--current"),
    (NICHIA + ["--headroom", "0.9"], "--headroom: 0.9 is out of range"),
    (NICHIA + ["--method", "pwm"], "duty, current"),
    (NICHIA + ["--current", "24"], "at most 20.8 mA would fit"),
    (NICHIA + ["--ratio", "1:9999:1", "--method", "current"], "rounds to no light"),
    (NICHIA + [PROFILES / "backlight.json"], 'needs mode "rgb"'),
])
def test_balance_refuses(args, cause):
    done = ledctl("balance", *args)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_balance_warns_when_rounding_tints_the_light():
    warnings = run_json("balance", *NICHIA, "--current", "0.5", "--method", "current")["warnings"]
    assert any("where the ratio asks for" in warning for warning in warnings)
