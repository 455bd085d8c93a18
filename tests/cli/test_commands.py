"""The commands, through their entry point."""

import csv
import json
import sys
from importlib.resources import files

import jsonschema
import openpyxl
import pytest

from gaslift.cli.main import COMMANDS, main
from gaslift.daemon import schemas
from gaslift.optimizer import field_to_dict, load_field, save_field
from gaslift.optimizer.files.document import read_document
from gaslift.simulators.generator import STYLES, generate_field
from support.lift_table import DECK
from support.pad import START, Bench, pad_field, well_test

EXAMPLES = files("gaslift.config") / "examples"


@pytest.fixture
def gaslift(tmp_path, monkeypatch, capfd):
    """Runs a command in an empty folder. Gives its exit status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["gaslift", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capfd.readouterr()

    return run


def test_help_lists_every_command(gaslift):
    status, out, _ = gaslift("--help")
    assert (status, [name for name in COMMANDS if name not in out]) == (0, [])
    assert gaslift("--version")[1].startswith("gaslift 0.")


def test_init_writes_valid_starters_and_never_replaces_them(gaslift):
    assert gaslift("init")[0] == 0
    assert gaslift("check", "config.yaml") == (
        0,
        "config.yaml: a valid config, for the field pad-1 (metric units), 1 network, 3 wells\n",
        "",
    )
    status, out, _ = gaslift("solve", "field.yaml")
    assert (status, "pad-1: optimal" in out, "lift_gas_limit" in out) == (0, True, True)
    assert gaslift("init")[::2] == (
        2,
        "".join(
            f"{name}.yaml: already exists; move it, or name another folder\n" for name in ("field", "config")
        ),
    )


def test_init_keeps_a_field_that_is_there(gaslift, tmp_path):
    save_field(pad_field(), tmp_path / "field.yaml")
    assert (gaslift("init")[0], load_field("field.yaml")) == (0, pad_field())
    assert gaslift("check", "config.yaml")[0] == 0


def test_check_lists_the_problems_of_a_config_and_its_field_together(gaslift, tmp_path):
    (tmp_path / "c.yaml").write_text("format: 1\nfield: f.yaml\nmqtt: {port: 99999}\nhtpp: {}\n")
    (tmp_path / "f.yaml").write_text("format: 1\nname: f\nprices: {oil: 1}\nnetworks: [{id: n, wells: []}]\n")
    status, _, errors = gaslift("check", "c.yaml")
    assert (status, [line.split(": ")[:2] for line in errors.splitlines()]) == (
        2,
        [["c.yaml:3", "mqtt.port"], ["c.yaml:4", "htpp"], ["f.yaml:1", "units"]],
    )


def test_a_password_in_a_config_is_refused_without_being_shown(gaslift, tmp_path):
    (tmp_path / "c.yaml").write_text("format: 1\nfield: f.yaml\nmqtt: {username: u, password: hunter2}\n")
    status, _, errors = gaslift("run", "c.yaml")
    assert (status, "password_env" in errors, "hunter2" in errors) == (2, True, False)


@pytest.mark.parametrize("method", [["tr"], ["bundle"], ["monolithic"], ["tr", "--master", "whole"]])
def test_with_json_only_the_plan_is_on_standard_output(gaslift, tmp_path, method):
    save_field(generate_field(2, 15), "f.json")
    status, out, _ = gaslift("solve", "f.json", "--json", "--method", *method)
    (tmp_path / "plan.json").write_text(out)
    warm = json.loads(gaslift("solve", "f.json", "--json", "--warm-start", "plan.json")[1])
    assert (status, warm["start"], warm["objective"]) == (
        0,
        "warm",
        pytest.approx(json.loads(out)["objective"], rel=1e-4),
    )


def test_exit_statuses(gaslift):
    save_field(pad_field(), "f.json")
    assert gaslift("solve", "missing.json")[::2] == (
        2,
        "missing.json: cannot be read: No such file or directory\n",
    )
    assert gaslift("solve", "f.json", "--gap", "2")[0] == gaslift("solve", "f.json", "--shut", "Z")[0] == 2
    status, _, errors = gaslift("solve", "f.json", "--fix", "A=80000", "--fix", "B=20000")
    assert (status, errors.splitlines()[1]) == (3, "  pad: lift_gas_limit allows 90000, but 100000 is needed")


def test_names_stay_text_in_tables_sheets_and_plots(gaslift, tmp_path):
    save_field(pad_field(names=("=1+1", "[red]é:smile:", "$\\nope$")), "f.json")
    status, out, _ = gaslift("solve", "f.json", "--csv", "p.csv", "--plot", "p.png")
    assert (status, "[red]é:smile:" in out) == (0, True)
    rows = list(csv.reader((tmp_path / "p.csv").read_text("utf-8-sig").splitlines()))
    assert rows[1][:4] == ["pad", "'=1+1", "true", "50000"]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_shows_what_more_gas_is_worth(gaslift):
    save_field(pad_field(), "f.json")
    rows = [line.split() for line in gaslift("solve", "f.json", "--sweep")[1].splitlines()]
    # The next 9,000 go to C, whose 0.004 of liquid for each unit is 80% oil at 400.
    assert ["9,000.0", "99,000", "932.8", "373,120", "1.28", "0.0000%"] in rows
    save_field(generate_field(2, 15), "g.json")
    values = [
        float(line.split()[3].replace(",", ""))
        for line in gaslift("solve", "g.json", "--sweep")[1].splitlines()[-11:]
    ]
    assert values[-1] > values[5] > values[0]


def test_from_spreadsheets_to_a_plan(gaslift, tmp_path):
    assert gaslift("wells", EXAMPLES / "wells.csv", "-o", "f.yaml")[0] == 2
    gaslift("wells", EXAMPLES / "wells.csv", "-o", "f.yaml", "--units", "metric", "--lift-gas-limit", 260_000)
    assert "gaslift fit" in gaslift("solve", "f.yaml")[2]
    status, out, _ = gaslift("fit", "f.yaml", EXAMPLES / "tests.csv", "-o", "g.json", "--plot", "fit.pdf")
    assert (
        status,
        out.startswith("P-02 2026-07-07 rejected: liquid is"),
        (tmp_path / "fit.pdf").exists(),
    ) == (0, True, True)
    assert json.loads(gaslift("solve", "g.json", "--json")[1])["networks"][0]["lift_gas"] == pytest.approx(
        260_000
    )


def test_a_field_from_lift_tables(gaslift, tmp_path):
    (tmp_path / "lift.ecl").write_text(DECK)
    (tmp_path / "w.csv").write_text(
        "well,water_cut,gor,WHP (bara),Reservoir pressure (bara),PI (Sm3/d/bar)\nA,0.5,80,20,155,10\n"
    )
    assert gaslift("wells", "w.csv", "--vfp", "lift.ecl", "--units", "metric", "-o", "f.json")[0] == 0
    assert float(next(load_field("f.json").wells()).curve.liquid(50_000)) == pytest.approx(600)


def test_the_schemas_describe_real_files_and_traffic(gaslift):
    def validate(name, data):
        jsonschema.validate(data, json.loads(gaslift("schema", name)[1]))

    bench, test = Bench(), well_test(START - 5, liquid=250)
    bench.send("test/B", test)
    bench.send("market", b"?")
    bench.wait(30)
    samples = {
        name: bench.last(name.replace("-", "/") + end)
        for name, end in (("setpoint-well", "/A"), ("setpoint-network", "/pad"), ("verdict", "/B"))
    }
    samples |= {name: bench.last(name) for name in ("plan", "status", "rejected", "next-tests")} | {
        "published-plan": bench.last("plan")
    }
    samples |= {
        name: read_document(files("gaslift.config") / f"{name}.yaml").data for name in ("field", "config")
    }
    samples |= {
        f"telemetry-{kind}": {"time": "2027-01-15T08:00:00Z"}
        for kind in ("well", "manifold", "separator", "network", "flowline", "group")
    }
    samples |= {
        "test": test,
        "ready-plan": bench.last("ready/pad/50"),
        "test-withdrawal": {"time": START, "withdrawn": True},
        "market": {"prices": {"oil": 1}},
        "override": {"mode": "shut"},
        "telemetry-batch": [{"kind": "well", "id": "A", "on": True}],
    }
    learned = {
        "reconciled",
        "score",
        "probe",
    }  # validated in the tests of learning, which take days of plant time
    assert samples.keys() | learned == set(gaslift("schema")[1].split()) == set(schemas.NAMES)
    for name, sample in samples.items():
        validate(name, sample)
        with pytest.raises(jsonschema.ValidationError):
            validate(name, [{}] if isinstance(sample, list) else dict.fromkeys(sample, ()))
    for style in STYLES:
        validate("field", field_to_dict(generate_field(1, 2, 0, style)))


def test_no_output_replaces_an_input_and_a_mistyped_year_is_named(gaslift, tmp_path):
    save_field(pad_field(), tmp_path / "pad.json")
    status, _, errors = gaslift("solve", "pad.json", "--csv", "./pad.json")
    assert (status, load_field(tmp_path / "pad.json")) == (2, pad_field()) and "overwritten" in errors
    (tmp_path / "tests.csv").write_text("well,time,injection,oil,water\nB,2162-01-15,30000,200,50\n")
    status, _, errors = gaslift("fit", "pad.json", "tests.csv", "-o", "fitted.json")
    assert status == 2 and "a test of B is dated over a year ahead" in errors


def test_a_sheet_is_written_as_its_name_says(gaslift, tmp_path):
    save_field(pad_field(names=("=1+1", "007", "#N/A")), "f.json")
    assert (
        gaslift("solve", "f.json", "--csv", "p.xlsx")[0]
        == gaslift("solve", "f.json", "--csv", "p.tsv")[0]
        == 0
    )
    _, *rows = openpyxl.load_workbook(tmp_path / "p.xlsx").active
    assert [(row[1].value, row[1].data_type) for row in rows] == [("=1+1", "s"), ("007", "s"), ("#N/A", "s")]
    assert (rows[0][2].value, rows[0][3].value) == (True, pytest.approx(50_000))
    assert (tmp_path / "p.tsv").read_text().splitlines()[1].startswith("pad\t'=1+1\ttrue\t50000\t")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve none.json --csv p.xls", "p.xls: the name must end in .csv, .tsv or .xlsx"),
        ("solve none.json --csv p.json", "must end in .csv"),
        ("solve none.json --csv p.csv.gz", "must end in .csv"),
        ("solve none.json --csv nowhere/p.csv", "there is no folder nowhere"),
        ("solve none.json --plot p.jpg", "must end in .png, .svg or .pdf"),
        ("fit none.json none.csv -o f.csv", "must end in .yaml, .yml or .json"),
        ("fit none.json none.csv -o f.json --plot p.html", "must end in .png"),
        ("backtest none.json none.csv --plot p.xlsx", "must end in .png"),
        ("wells none.csv -o f.xlsx", "must end in .yaml"),
        ("generate 1x1 -o f.csv", "must end in .yaml"),
        ("record none.json -o r.csv", "must end in .jsonl or .jsonl.gz"),
        ("record none.json -o r.csv.gz", "must end in .jsonl"),
    ],
)
def test_a_name_that_says_another_format_is_refused_before_any_work(gaslift, tmp_path, words, cause):
    status, _, errors = gaslift(*words.split())
    assert (status, cause in errors, list(tmp_path.iterdir())) == (2, True, [])


def test_the_summaries_of_fit_and_backtest_count_only_what_was_done(gaslift, tmp_path):
    rows = [
        f"{well},{year}-03-1{day},{10_000 * day},{100 + 30 * day - 2 * day**2},20"
        for well, year, days in (("B", 2024, 6), ("C", 1999, 2), ("D", 1999, 2))
        for day in range(1, days + 1)
    ]
    (tmp_path / "t.csv").write_text("\n".join(["well,date,injection,oil,water", *rows]))
    gaslift("wells", "--tests", "t.csv", "--units", "metric", "-o", "f.json")
    out = gaslift("fit", "f.json", "t.csv", "-o", "g.json")[1]
    assert "Fitted 1 of 3 wells to 6 tests (6 accepted, 0 suspect); 4 not used." in out
    _, out, errors = gaslift("backtest", "f.json", "t.csv")
    assert "Predicted 3 of 10 tests." in out and "no test could be predicted for C, D" in errors

    save_field(pad_field(), "pad.json")
    out = gaslift("fit", "pad.json", "t.csv", "-o", "g.json", "--skip-unknown")[1]
    assert "Fitted 1 of 3 wells" in out and "Curve not fitted to any test: A, C" in out


def test_the_summary_of_a_replay_counts_what_was_used(gaslift, tmp_path):
    save_field(pad_field(), "f.json")
    (tmp_path / "e.csv").write_text("time,A.injection\n2026-01-15 12:00,40000\n2026-01-15 12:01,-40000\n")
    summary = gaslift("replay", "f.json", "e.csv")[1].splitlines()[-1]
    assert summary.startswith("Used 1 ") and "refused 1," in summary
    result = json.loads(gaslift("replay", "f.json", "e.csv", "--json")[1])
    assert (result["messages"], result["used"], result["refused"]) == (2, 1, 1)
