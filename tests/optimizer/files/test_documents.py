"""Field and plan files."""

import json
from importlib.resources import files

import pytest

from gaslift.optimizer import (
    InputError,
    field_from_dict,
    field_to_dict,
    load_field,
    load_plan,
    plan_to_dict,
    save_field,
    solve,
)
from gaslift.optimizer.files import field_rules
from gaslift.optimizer.files.document import parse_document
from gaslift.simulators.generator import STYLES, generate_field

STARTER = files("gaslift.config").joinpath("field.yaml").read_text()


def load(tmp_path, text, encoding="utf-8", name="field.yaml"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return load_field(tmp_path / name)


def problems(tmp_path, text, **options):
    with pytest.raises(InputError) as error:
        load(tmp_path, text, **options)
    return [problem.removeprefix(f"{tmp_path}/") for problem in error.value.problems]


@pytest.mark.parametrize("suffix", ["json", "yaml"])
@pytest.mark.parametrize("style", STYLES)
def test_a_saved_field_loads_the_same(tmp_path, style, suffix):
    field = generate_field(2, 3, 0, style)
    save_field(field, tmp_path / f"field.{suffix}")
    assert load_field(tmp_path / f"field.{suffix}") == field


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_other_encodings_and_line_ends(tmp_path, encoding):
    text = ("# débit\n" + STARTER.replace("units: metric", "units: Metric")).replace("\n", "\r\n")
    assert load(tmp_path, text, encoding) == load(tmp_path, STARTER)


def test_pasted_spaces_are_plain_ones_and_quoted_numbers_are_named(tmp_path):
    pasted = STARTER.replace(": ", ":\xa0").replace("\n  ", "\n\xa0\xa0")
    assert parse_document(pasted, "pasted").data == parse_document(STARTER, "clean").data
    assert "without quotes" in problems(tmp_path, STARTER.replace("gor: 110", "gor: '110'"))[0]
    with pytest.raises(InputError, match=":1: not valid JSON: it allows no comments"):
        parse_document("// mine\n{}", "field.json")


def test_a_name_in_a_legacy_code_page_is_not_guessed(tmp_path):
    assert problems(tmp_path, STARTER.replace("pad-1", "Brønn"), encoding="cp1252") == [
        "field.yaml:3: byte 0xf8 is not utf-8; save the file as UTF-8"
    ]


def test_names_that_look_like_other_things_stay_text(tmp_path):
    text = STARTER.replace("id: W1", "id: 007").replace("id: W2", "id: no").replace("id: W3", "id: 1.10")
    assert [well.id for well in load(tmp_path, text).wells()] == ["007", "no", "1.10"]


def test_every_problem_is_listed_with_its_line_and_key(tmp_path):
    text = (
        STARTER.replace("water_cut: 0.55", "water_cut: 55")
        .replace("gor: 80", "gro: 80")
        .replace("oil: 450", "oil: .nan")
    )
    assert problems(tmp_path, text) == [
        "field.yaml:7: prices.oil: should be a finite number, got nan",
        "field.yaml:20: networks[pad].wells[W1].gro: unknown key",
        "field.yaml:25: networks[pad].wells[W2].water_cut: should be less than or equal to 1, got 55",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("id: W2", "id: W1", "the id 'W1' is used twice"),
        ("gor: 80", "separator: test", "there is no separator 'test'; network pad has main"),
        ("[25000, 290]", "[5000, 290]", "gas rates must rise from point to point, but 5000 follows 10000"),
        ("gor: 80", "kickoff: 90000", "90000 is above max_injection, 80000"),
        ("outlet_reference: 20, ", "", "outlet_slope needs outlet_reference"),
        ("lift_gas_limit: 120000", "compressor: {min_suction: 5}", "a pressure model needs all of"),
        ("format: 1", "format: 2", "format: should be 1, got 2"),
        ("format: 1", "", "format: is required"),
        ("gor: 80", "water_cut: 0.1", "duplicate key"),
    ],
)
def test_faults_across_keys(tmp_path, old, new, cause):
    assert cause in problems(tmp_path, STARTER.replace(old, new))[0]


def test_hostile_documents_are_refused(tmp_path, monkeypatch):
    bomb = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12))
    assert "more than the limit" in problems(tmp_path, bomb)[0]
    assert "nested deeper" in problems(tmp_path, "[" * 100_000, name="deep.json")[0]
    assert "not valid YAML" in problems(tmp_path, "a: !!python/object/apply:os.getcwd []")[0]
    monkeypatch.setattr(field_rules, "MOST_WELLS", 2)
    assert "3 wells; the limit is 2" in problems(tmp_path, STARTER)[0]


def test_a_plan_loads_from_its_file_and_with_only_the_required_keys(tmp_path):
    field = generate_field(2, 3, 0, "budget")
    plan = solve(field_from_dict(field_to_dict(field)))
    (tmp_path / "plan.json").write_text(json.dumps(plan_to_dict(plan) | {"sequence": 4}))
    assert load_plan(tmp_path / "plan.json") == plan
    networks = [
        {"id": n.id, "wells": [{"id": w.id, "on": w.on, "injection": w.injection} for w in n.wells]}
        for n in plan.networks
    ]
    (tmp_path / "plan.json").write_text(
        json.dumps({"format": 1, "field": "f", "units": "metric", "objective": 1, "networks": networks})
    )
    assert solve(field, previous=load_plan(tmp_path / "plan.json")).objective == pytest.approx(plan.objective)


def test_a_time_reads_the_same_with_and_without_quotes():
    assert parse_document("start: 2026-03-01T00:00:00Z", "x").data == {"start": "2026-03-01T00:00:00Z"}


def test_a_list_of_wells_is_text_and_a_count_of_them_is_not():
    data = parse_document("group: {wells: [007, 8]}\nprobing: {wells: 4}", "example").data
    assert data == {"group": {"wells": ["007", "8"]}, "probing": {"wells": 4}}
