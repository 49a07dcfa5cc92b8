"""ledctl curve"""
import json
import math

import pytest

from harness import ledctl

RED = [[-20, 1.35], [25, 1], [62.5, 0.75], [85, 0.62]]
PLAIN = "-20,1.35\n25,1\n62.5,0.75\n85,0.62\n"
GERMAN = "-20;1,35\n25;1\n62,5;0,75\n85;0,62\n"


def curve(folder, content, *args):
    path = folder / "red.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return ledctl("curve", path, *args)


@pytest.mark.parametrize("content", [
    PLAIN,
    GERMAN,
    PLAIN.strip().replace("\n", "\r"),
    PLAIN.replace(",", "\t"),
    PLAIN.replace(",", " , "),
    PLAIN.replace(",", ", "),
    PLAIN.replace(",", "   "),
    GERMAN.replace(";", "\t"),
    GERMAN.replace(";", " "),
    GERMAN.replace(";", "; "),
    "sep=;\n" + GERMAN,
    ("T (°C)\tLight\r\n" + PLAIN.replace(",", "\t")).encode("utf-16"),
    ("Température (°C);Intensité\n" + GERMAN).encode("cp1252"),
    PLAIN.encode("utf-8-sig"),
    "2024 red LED,\n5mm,20mA\nCurrent (mA),20\n\nTemp,Light\n°C,relative\n" + PLAIN,
    "# From figure 3\n" + PLAIN.replace("\n", ",,\n,,,\n\n"),
    '"Temp\n(C)","Light, ""red"""\n"-20","1,35"\n"25","1"\n"62,5","0,75"\n"85","0,62"\n',
    "".join(reversed(PLAIN.splitlines(keepends=True))),
    PLAIN + "25,1.0\n",
    "\u221220 °C,1.35E+00\n+25°C,1.\n62.5\u00a0℃,.75\n85,6.2e-1\n",
    "Light,Temperature\n1.35,-20\n1,25\n0.75,62.5\n0.62,85\n",
    ",cold,-20,1.35\n,room,25,1,reference\n,warm,62.5,0.75\n,hot,85,0.62\n",
])
def test_it_reads_what_spreadsheets_save(tmp_path, content):
    done = curve(tmp_path, content)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout) == RED


@pytest.mark.parametrize("content, points, warning", [
    ("25,100%\n85,62%\n", [[25, 100], [85, 62]], None),
    ('25,"1,250.5"\n85,950\n', [[25, 1250.5], [85, 950]], None),
    ("25;1.250,5\n85;1\u00a0100\n", [[25, 1250.5], [85, 1100]], None),
    ("25;1,125\n85;0,62\n", [[25, 1.125], [85, 0.62]], None),
    ("0;1,125\n25;1\n", [[0, 1.125], [25, 1]], None),
    ("0;1.190,5\n25;1.001\n85;620\n", [[0, 1190.5], [25, 1001], [85, 620]], None),
    ("0,1.125\n25,1\n", [[0, 1.125], [25, 1]], None),
    ("Temp (°F),Light\n77,1\n185,0.62\n", [[25, 1], [85, 0.62]], "°F"),
    ("T/K,Light\n298.15,1\n358.15,0.62\n", [[25, 1], [85, 0.62]], "kelvin"),
    (PLAIN + "Source: figure 3\n", RED, "line 5"),
    ("25,1\n", [[25, 1]], "only one point"),
])
def test_units_separators_and_notes(tmp_path, content, points, warning):
    result = json.loads(curve(tmp_path, content, "--json").stdout)
    assert result["points"] == points
    assert [warning in text for text in result["warnings"]] == ([True] if warning else [])


@pytest.mark.parametrize("content, cause", [
    ("T,L\n\n0,1.2\n25,1O0\n85,0.6\n", 'line 4: the light "1O0" is not a number'),
    ("0,1.2\n25,1x\n85,0.6\n", 'line 2: the light "1x"'),
    ("0,1.2x\n25,1\n85,0.6\n", 'line 1: the light "1.2x"'),
    ("0,1.2\n25,\n85,0.6\n", "line 2: the light is missing"),
    ("0,1.2\n25,1\n85", "line 3: the light is missing"),
    ("0\n25,1\n85,0.6\n", "line 1: the light is missing"),
    ("T,L\n,1.2\n25,1\n85,0.6\n", "line 2: the temperature is missing"),
    ("cold,1.2\n25,1\n85,0.6\n", 'line 1: the temperature "cold"'),
    ("T,L\n0,#N/A\n25,1\n85,0.6\n", 'line 2: the light "#N/A"'),
    ("T,L\n#REF!,#REF!\n25,1\n85,0.6\n", 'line 2: the temperature "#REF!"'),
    ("#NV;#WERT!\n25;1\n85;0,6\n", 'line 1: the temperature "#NV"'),
    ("T,L\n,Err:502\n25,1\n85,0.6\n", "line 2: the temperature is missing"),
    ("T,L\n###,###\n25,1\n85,0.6\n", 'line 2: the temperature "###"'),
    ("0,1.2\nT,L\n85,0.6\n", 'line 2: the temperature "T"'),
    ("0,1.2\n25,1\n85,0,6\n", "line 3: there is one number more"),
    ("0,1.2\n25,0\n", 'line 2: the light "0" is not above 0'),
    ("0,1.2\n25,1e999\n85,1\n", "line 2"),
    ("0,1.2\n250,1\n", "line 2: the temperature 250 °C is outside -100 to 200"),
    ("25,1\n85,0.6\n25,1.1\n", "line 3: 25 °C already has another light on line 1"),
    ('0,"1,250"\n25,950\n', 'line 1: the light "1,250" could have a decimal mark or a thousands separator'),
    ("0\t1.250\n25\t950\n", "line 1"),
    ('0,1.2\n25,"1\n85,0.6\n', "line 2: a quote is never closed"),
    ("0,1,2\n25,1,0\n", "decimal commas"),
    ("", "no row has two numbers"),
    (b"PK\x03\x04\x00\x00", "not a text file"),
])
def test_a_damaged_file_is_refused_with_its_line(tmp_path, content, cause):
    done = curve(tmp_path, content)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "red.csv" in done.stderr


def test_one_of_several_columns(tmp_path):
    table = "No.;Temp;Red;Green\n1;25;1;1\n2;85;0,62;0,9\n"
    assert '3 ("Red"), 4 ("Green"); pick one with --column' in curve(tmp_path, table).stderr
    assert json.loads(curve(tmp_path, table, "--column", "green").stdout) == [[25, 1], [85, 0.9]]
    assert json.loads(curve(tmp_path, table, "--column", "3").stdout) == [[25, 1], [85, 0.62]]
    assert curve(tmp_path, table, "--column", "blue").returncode == 2


def test_too_many_points_are_thinned_and_keep_their_shape(tmp_path):
    """The narrow dip falls between any evenly spaced points."""
    table = [(tenth / 10, round(math.exp(-tenth / 900) * (0.8 if tenth == 613 else 1), 6))
             for tenth in range(-400, 1201)]
    result = json.loads(curve(tmp_path, "".join(f"{c},{light}\n" for c, light in table), "--json").stdout)
    points = result["points"]
    assert (len(points), points[0][0], points[-1][0], result["points_read"]) == (64, -40, 120, 1601)
    worst = max(100 * abs((a + (b - a) * (celsius - left) / (right - left)) / light - 1)
                for (left, a), (right, b) in zip(points, points[1:])
                for celsius, light in table if left <= celsius <= right)
    assert worst < 0.05 and result["deviation_percent"] == pytest.approx(worst)
    assert f"64 of the 1601 were kept; the curve is at most {worst:.2g} % off" in result["warnings"][0]


def test_the_output_is_a_value_for_set(daemon):
    daemon.write_profile("day", "lds8160", {"c.current_ma": 10, "c.duty_percent": 50})
    daemon.write_config({"panel": {"chip": "lds8160", "i2c": 1, "address": "0x11", "profile": "day"}})
    value = ledctl("curve", "-", input=GERMAN).stdout.strip()
    done = daemon.start().ctl("set", "panel", f"c.luminosity={value}")
    assert done.returncode == 0, done.stderr
    assert daemon.call("get", device="panel")["settings"]["c.luminosity"] == RED
