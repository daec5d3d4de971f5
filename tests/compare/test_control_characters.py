"""No command, in any format, passes a user's control characters on."""

import json
import tomllib
import unicodedata

import pytest

import compare
import markovsim
from compare.cli import main
from tests.support import ROOT

# Escape, bell, backspace, return, delete, two of C1, bidi controls, and a line separator.
CONTROLS = "\x1b\x07\x08\r\x7f\x85\x9b\u202e\u2066\u200f\u061c\u2028"
NAME = f"x{CONTROLS}[2Jx"
FILE = "d\x1b\x9b\u202e.toml"
DIAGRAM = """
initial = "up @"
mission = "100 h"
"unknown @" = 1
edges = [
  { from = "up @", to = "down @", clock = "wear @", weight = "n" },
  { from = "down @", to = "up @", clock = "mend @", rewards = { "cost @" = 1 } },
]
parameters = { n = 2 }
[clocks]
"wear @" = { distribution = "Weibull", scale = 50, shape = 2, kind = "lifetime" }
"mend @" = { distribution = "fixed", value = 2 }
"idle @" = { distribution = "exponential", rate = 1 }
""".replace("@", json.dumps(NAME)[1:-1])


def controls_in(text):
    return {c for c in text if unicodedata.category(c) in ("Cc", "Cf", "Zl") and c != "\n"}


@pytest.fixture
def shown(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Off a terminal typer strips some escape codes, which would hide them from this test.
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    monkeypatch.setattr("typer.style", lambda text, **_: text)
    (tmp_path / "bad.toml").write_text(DIAGRAM, encoding="utf-8")
    sound = "\n".join(line for line in DIAGRAM.split("\n") if not line.startswith('"unknown'))
    (tmp_path / FILE).write_text(sound, encoding="utf-8")
    drives = (ROOT / "examples" / "simulated_drives.csv").read_text(encoding="utf-8")
    (tmp_path / "drives.csv").write_text(drives.replace("SIM-", "a\x1b\x9b\u202e"), "utf-8")

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main([word.replace("FILE", FILE).replace("NAME", NAME) for word in line.split()])
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        assert not controls_in(printed.out + printed.err)
        return printed.out + printed.err

    return run


@pytest.mark.parametrize("format", ["table", "json", "csv"])
@pytest.mark.parametrize(
    "line",
    [
        "solve FILE",
        "solve FILE --steady",
        "simulate FILE --runs 10",
        "compare FILE --runs 10",
        "explain FILE --runs 100",
        "check FILE",
        "list FILE",
        "algebra FILE --show generator,steady",
        "fit drives.csv",
    ],
)
def test_results(shown, line, format):
    assert "\\u202e" in shown(f"{line} --format {format}")


@pytest.mark.parametrize("to", ["prism", "toml", "dot", "graphml"])
def test_exports(shown, to):
    assert "u202e" in shown(f"export FILE --to {to}").lower()


def test_formulas_as_latex(shown):
    assert "u202e" in shown("algebra FILE --show steady --format latex")


@pytest.mark.parametrize(
    "line",
    [
        "NAME",
        "--NAME",
        "solve raid5 NAME",
        "solve raid5 --NAME",
        "solve raid5 --format NAME",
        "solve NAME",
        "solve bad.toml",
        "solve FILE --metric NAME",
        "solve raid5 --set NAME=1",
        "solve raid5 --disk NAME",
        "solve raid5 --plot NAME",
        "simulate raid5 --precision NAME",
        "array --code NAME",
        "reproduce NAME",
        "fit drives.csv --model NAME",
    ],
)
def test_errors(shown, line):
    assert "\\u202e" in shown(line, status=2)


def test_json_and_toml_still_read_back_exactly(shown):
    assert compare.solve_sweep(FILE).rows[0].metric == f"cost {NAME}"
    assert json.loads(compare.solve_sweep(FILE).to_json())["rows"][0]["metric"] == f"cost {NAME}"
    assert tomllib.loads(markovsim.export(FILE, "toml"))["initial"] == f"up {NAME}"


def test_python_shows_none_either(shown):
    report = compare.solve_sweep(FILE)
    with pytest.raises(markovsim.DiagramError) as refusal:
        compare.solve_sweep(FILE, sweep={NAME: [1]})
    formulas = markovsim.symbolic(FILE)
    texts = [repr(report), report._repr_html_(), str(refusal.value), repr(formulas)]
    assert not controls_in("".join([*texts, *map(str, markovsim.check(FILE))]))
