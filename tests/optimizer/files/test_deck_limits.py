"""All that a deck says of its producers is in the field, or in a note."""

from math import inf
from types import SimpleNamespace

import pytest

from gaslift.cli.wells import UnitSystem, wells
from gaslift.optimizer import InputError, load_field, solve
from gaslift.optimizer.files.eclipse import deck as deck_module
from support.lift_table import NETWORK_DECK, keyword, pad_deck

LIST = "well,water_cut,gor,reservoir_pressure,productivity_index\nP1,0.5,80,{0},10\nP2,0.5,80,{0},10\n"
KEYS = ("oil", "water", "liquid", "gas", "lift_gas")
OIL_500 = keyword("GCONPROD", "PAD ORAT 500")
P1_OIL_200 = keyword("WCONPROD", "P1 OPEN ORAT 200 5* 20 3")


@pytest.fixture
def read(tmp_path, capsys, monkeypatch):
    """Imports a deck. With a `reservoir` pressure, the wells get curves."""
    monkeypatch.chdir(tmp_path)

    def read(text, reservoir=None, **options):
        deck, listed, made = (
            tmp_path.joinpath(name).relative_to(tmp_path) for name in ("D", "w.csv", "f.json")
        )
        deck.write_text(text)
        listed.write_text(LIST.format(reservoir))
        wells(made, listed if reservoir else None, deck=deck, **{"units": UnitSystem.METRIC} | options)
        field = load_field(made)
        limits = {
            (group.id, key): limit
            for group in field.groups
            for key in KEYS
            if (limit := getattr(group, f"{key}_limit")) < inf
        }
        notes = [line.removeprefix("Note: ") for line in capsys.readouterr().err.splitlines()]
        return SimpleNamespace(
            field=field, wells={w.id: w for w in field.wells()}, limits=limits, notes=notes
        )

    return read


CARRIED = {
    "nothing": ("", {}),
    "a well's rates": (
        keyword("WCONPROD", "P1 OPEN THP 200 150 1* 300 2* 20 3"),
        {("well-P1", "oil"): 200, ("well-P1", "water"): 150, ("well-P1", "liquid"): 300},
    ),
    "WELTARG": (keyword("WELTARG", "'P?' lrat 90"), {("well-P1", "liquid"): 90, ("well-P2", "liquid"): 90}),
    "WELCNTL": (keyword("WELCNTL", "P1 ORAT 90", "P1 THP"), {("well-P1", "oil"): 90}),
    "WTMULT and WTADD": (
        P1_OIL_200 + keyword("WTMULT", "P1 ORAT 0.5") + keyword("WTADD", "P1 ORAT -10"),
        {("well-P1", "oil"): 90},
    ),
    "a list, each well once": (
        P1_OIL_200
        + keyword("WLIST", "'*ONE' NEW P1 P2", "'*ONE' ADD P1", "'*TWO' MOV P2", "'*OTHER' NEW P1")
        + keyword("WTMULT", "'*O*' ORAT 2"),
        {("well-P1", "oil"): 400},
    ),
    "reset by WCONPROD": (
        keyword("WCONPROD", "P1 SHUT ORAT 200 1* 5000 1* 300 100 20 3 0 7")
        + keyword("WCONPROD", "P1 OPEN THP 6* 20 3"),
        {},
    ),
    "no limit": (keyword("WCONPROD", "P1 OPEN THP 1E20 -1 1D30 3* 20 3"), {}),
    "the mode's rate alone": (keyword("GCONPROD", "PAD ORAT 500 400 9000 700"), {("PAD", "oil"): 500}),
    "a procedure for all": (
        keyword("GCONPROD", "PAD NONE 500 400 2* WELL"),
        {("PAD", "oil"): 500, ("PAD", "water"): 400},
    ),
    "a procedure for one": (keyword("GCONPROD", "PAD NONE 500 400 2* NONE 3* RATE"), {("PAD", "water"): 400}),
    "none for one": (keyword("GCONPROD", "PAD NONE 500 2* 700 RATE 5* NONE"), {("PAD", "oil"): 500}),
    "reset by GCONPROD": (keyword("GCONPROD", "PAD GRAT 1 2 3 4 RATE NO 5 OIL", "PAD NONE"), {}),
    "GRUPTARG and GTMULT": (
        OIL_500 + keyword("GRUPTARG", "'PA*' ORAT 400") + keyword("GTMULT", "PAD ORAT 0.5"),
        {("PAD", "oil"): 200},
    ),
    "total gas": (
        keyword("GLIFTOPT", "PAD 60000 90000", "FIELD 1* 95000"),
        {("PAD", "lift_gas"): 60_000, ("PAD", "gas"): 90_000, ("FIELD", "gas"): 95_000},
    ),
    "efficiencies": (
        P1_OIL_200
        + keyword("GCONPROD", "PAD ORAT 500", "FIELD ORAT 700")
        + keyword("WEFAC", "P1 0.5")
        + keyword("GEFAC", "PAD 0.8"),
        {("well-P1", "oil"): 80, ("PAD", "oil"): 400, ("FIELD", "oil"): 700},
    ),
    "an id that is taken": (
        P1_OIL_200 + keyword("GRUPTREE", "PAD well-P1"),
        {("well-P1_", "oil"): 200},
    ),
    "the last assignment": (
        keyword("UDQ", "ASSIGN FUOIL 600", "DEFINE FUBIG 100000*FOPR / 2")
        + keyword("GCONPROD", "PAD ORAT FUOIL")
        + keyword("UDQ", "ASSIGN FUOIL 400"),
        {("PAD", "oil"): 400},
    ),
    "assignments by well": (
        keyword("UDQ", "ASSIGN WULIQ 300", "ASSIGN WULIQ 'P2' 250") + keyword("WELTARG", "'P*' LRAT WULIQ"),
        {("well-P1", "liquid"): 300, ("well-P2", "liquid"): 250},
    ),
    "a name that is replaced": (keyword("GCONPROD", "PAD ORAT FUOIL") + OIL_500, {("PAD", "oil"): 500}),
    "injectors": (keyword("WELTARG", "I1 BHP 300") + keyword("WTEST", "I1 10 P"), {}),
}


@pytest.mark.parametrize(("schedule", "limits"), CARRIED.values(), ids=CARRIED)
def test_limits_are_carried_over_without_a_note(read, schedule, limits):
    made = read(pad_deck(schedule))
    assert (made.limits, made.notes) == (limits, [])


NAMED = {
    "BHP": (keyword("WCONPROD", "'P*' OPEN BHP 5* 90 20 3"), "WCONPROD item 9 (BHP) is not used for P1, P2"),
    "a well's gas": (keyword("WELTARG", "P2 GRAT 9000"), "WELTARG item 3 (GRAT) is not used for P2"),
    "a group's gas": (keyword("GCONPROD", "PAD GRAT 2* 9000"), "GCONPROD item 5 (GRAT) is not used for PAD"),
    "RESV": (keyword("GCONPROD", "PLAT RESV 11* 900"), "GCONPROD item 14 (RESV) is not used for PLAT"),
    "a later item": (keyword("WCONPROD", "P1 OPEN THP 6* 20 3 1* 5"), "WCONPROD item 13 is not used for P1"),
    "an unknown target": (keyword("WELTARG", "P1 CRAT 5"), "WELTARG item 3 (CRAT) is not used for P1"),
    "no value": (keyword("WELTARG", "P1 ORAT"), "WELTARG is not used for P1"),
    "nothing to multiply": (keyword("WTMULT", "P1 ORAT 2"), "WTMULT is not used for P1"),
    "a repeated factor": (keyword("WTMULT", "P1 THP 1.1 4"), "WTMULT is applied only once for P1"),
    "a limit of 0": (keyword("WELTARG", "P1 WRAT 0"), "WELTARG item 3 (WRAT) is 0 for P1"),
    "no procedure": (OIL_500 + keyword("GRUPTARG", "PAD LRAT 9"), "GRUPTARG item 3 (LRAT) is held for PAD"),
    "a weight": (
        keyword("WLIFTOPT", "P1 Y 1* 2", "P2 YES 1* 1.0 0 0 N"),
        "WLIFTOPT item 4 (weighting factor)",
    ),
    "least above most": (keyword("WLIFTOPT", "P1 YES 10 1 20"), "WLIFTOPT item 5 (least lift gas) is not"),
    "a gradient": ("LIFTOPT\n 1000 0.005 /\n", "LIFTOPT item 2 (least oil for more gas) is not used"),
    "no uptime": (keyword("WEFAC", "P1 0"), "WEFAC item 2 (efficiency) is not used for P1"),
    "shut": (keyword("WELOPEN", "'P*' SHUT", "P1 OPEN"), "WELOPEN item 2 (status) is not used for P2"),
    "connections": (keyword("WELOPEN", "P1 SHUT 0 0 2"), "WELOPEN is not used for P1"),
    "history": (
        P1_OIL_200 + keyword("WCONHIST", "P1 OPEN ORAT 9 9 9"),
        "WCONHIST's rates are not used for P1",
    ),
    "WECON": (keyword("WECON", "P1 10", "I1 10") + keyword("WECON", "'*' 5"), "WECON is not used for P1, P2"),
    "GCONSALE": (keyword("GCONSALE", "FIELD 9000"), "GCONSALE is not used for FIELD"),
    "a satellite": (keyword("GSATPROD", "WET 900"), "GSATPROD is not used for WET"),
    "an unknown keyword": ("NEWTHING\n 1 99999*2 /\n" * 2, "NEWTHING is not used"),
    "an unknown group": (keyword("GLIFTOPT", "pad 9"), "GLIFTOPT item 2 (most lift gas) is not used for pad"),
    "an idle pattern": (keyword("WELTARG", "'Q*' ORAT 9"), "WELTARG is not used for Q*"),
    "an early slash": (OIL_500 + " PLAT ORAT 400 /\n/\n", "data outside any keyword is not used"),
    "an action": (
        (keyword("ACTIONX", "A", "WWCT\n P1 > 0.9") + keyword("WELTARG", "P1 ORAT 9") + "ENDACTIO\n") * 2,
        "WELTARG is not used for P1: it is inside an action",
    ),
}


@pytest.mark.parametrize(("schedule", "said"), NAMED.values(), ids=NAMED)
def test_what_is_not_carried_over_gets_one_note(read, schedule, said):
    (note,) = read(pad_deck(schedule)).notes
    assert note.partition(": ")[2].startswith(said)


def test_a_note_names_the_line_that_stands(read):
    text = pad_deck(keyword("WELTARG", "P1 BHP 80", "P1 BHP 90"))
    (note,) = read(text).notes
    assert note.startswith(f"D:{text.splitlines().index(' P1 BHP 90 /') + 1}: ")


def test_a_quantity_by_formula_costs_only_its_item(read):
    formulas = keyword("UDQ", "ASSIGN WUOIL 5", "DEFINE WUOIL WOPR * 0.9", "DEFINE WUTHP WTHP + 1")
    made = read(pad_deck(formulas + keyword("WCONPROD", "P1 OPEN ORAT WUOIL 2* 300 2* WUTHP 3")), 155)
    assert (made.limits, made.wells["P1"].outlet_pressure) == ({("well-P1", "liquid"): 300}, 20)
    assert ["WUTHP" in made.notes[0], "WUOIL" in made.notes[1], len(made.notes)] == [True, True, 2]


def test_history_replaces_the_limits_and_keeps_the_table(read):
    made = read(pad_deck(P1_OIL_200 + keyword("WCONHIST", "P1 OPEN ORAT 9 9 9")), 155)
    assert (made.limits, made.wells["P1"].liquid_at(50_000)) == ({}, pytest.approx(600))


def test_field_units_are_converted(read):
    schedule = P1_OIL_200 + keyword("GLIFTOPT", "PAD 1* 1000") + keyword("WLIFTOPT", "P2 NO 100")
    made = read(pad_deck(schedule, "FIELD"))
    assert made.limits == pytest.approx({("well-P1", "oil"): 31.797459, ("PAD", "gas"): 28_316.8466})
    assert made.wells["P2"].injection_range == pytest.approx((2831.68466, 2831.68466))


def test_a_plan_keeps_to_a_wells_limit_while_it_runs(read):
    made = read(pad_deck(P1_OIL_200 + keyword("WEFAC", "P1 0.5") + keyword("GEFAC", "PLAT 0.8")), 155)
    first, second = solve(made.field).wells()
    assert [well.uptime for well in made.wells.values()] == [0.4, 0.8]
    assert made.wells["P1"].liquid_at(first.injection) == pytest.approx(400, rel=1e-4)
    assert second.injection == pytest.approx(50_000)


def test_a_well_that_only_a_choke_can_hold_to_its_limit_is_named(read):
    (note,) = read(pad_deck(keyword("WELTARG", "P1 LRAT 50", "P2 LRAT 500")), 190).notes
    assert "P1: it flows above the deck's limit" in note


def test_limits_past_the_most_groups_are_named(read, monkeypatch):
    monkeypatch.setattr(deck_module, "MOST_GROUPS", 3)
    made = read(pad_deck(keyword("WELTARG", "'P*' ORAT 90")))
    assert made.limits == {("well-P1", "oil"): 90}
    assert "(ORAT) is not used for P2" in made.notes[0]


@pytest.mark.parametrize("grids", [False, True])
@pytest.mark.parametrize(
    ("record", "least", "most"),
    [
        ("NO", 30_000, 30_000),
        ("NO 41234.567", 41_234.567, 41_234.567),
        ("NO 0", 0, 0),
        ("YES 0", 0, 0),
        ("YES 45000 1 25000", 25_000, 45_000),
        ("YES 90000 1 -1", 0, 50_000),
    ],
)
def test_wliftopt_gives_the_range_of_lift_gas(read, record, least, most, grids):
    made = read(pad_deck(keyword("WLIFTOPT", f"P1 {record}")), 190, grids=grids)
    assert (made.wells["P1"].injection_range, made.notes) == ((least, most), [])
    assert next(solve(made.field).wells()).injection == pytest.approx(most)


def test_least_gas_below_the_kickoff_promises_no_flow_there(read):
    well = read(pad_deck(keyword("WLIFTOPT", "P1 YES 1* 1 1000")), 155).wells["P1"]
    assert (well.kickoff, well.liquid_at(12_000)) == (1000, 0)


def test_fixed_gas_beyond_the_table_is_lowered_with_a_note(read):
    made = read(pad_deck(keyword("WLIFTOPT", "P1 NO 70000")), 155)
    assert made.wells["P1"].injection_range == (50_000, 50_000)
    assert "70000, is lowered" in made.notes[0]


def test_a_fixed_ratio_is_not_taken_for_a_gas_rate(read):
    made = read(pad_deck(keyword("WLIFTOPT", "P1 NO")).replace("THP GRAT", "THP IGLR"))
    assert made.wells["P1"].max_injection is None
    assert "WCONPROD item 12 (LIFT) is not used for P1" in made.notes[0]


@pytest.mark.parametrize(
    ("record", "liquid"), [("15", 500), ("-15", 700), ("1* 1.2", 506.25), ("8 1.2", 456.25)]
)
def test_wvfpdp_adjusts_one_wells_table(read, record, liquid):
    # At 20 bar and full gas the tubing loses 45 + q / 20, and the reservoir gives 155 - q / 10.
    made = read(pad_deck(keyword("WVFPDP", f"P1 {record}")), 155)
    assert [well.liquid_at(50_000) for well in made.wells.values()] == pytest.approx([liquid, 600])
    assert made.notes == []


def test_the_option_replaces_the_fields_lift_gas_with_a_note(read):
    made = read(pad_deck(keyword("GLIFTOPT", "FIELD 60000", "PAD 70000")), lift_gas_limit=80_000)
    assert (made.field.networks[0].lift_gas_limit, made.limits) == (80_000, {("PAD", "lift_gas"): 70_000})
    assert "for FIELD: --lift-gas-limit replaces it" in made.notes[0]


@pytest.mark.parametrize(
    ("schedule", "said"),
    [
        ("", None),
        (keyword("GEFAC", "'PAD 1' 0.9"), None),
        (keyword("GEFAC", "NORTH 0.9"), "GEFAC item 2 (efficiency) also counts in the flowlines for NORTH"),
        (keyword("NODEPROP", "NORTH 1* YES"), "NODEPROP item 3 (automatic choke) is not used for NORTH"),
        (keyword("NODEPROP", "'PAD 1'"), "is read with lift gas in the flow for NORTH"),
        (keyword("BRANPROP", "NORTH PLAT 7 500"), "BRANPROP item 4 (branch lift quantity) is not used"),
        (keyword("WEFAC", "A-1 0.9 NO"), "WEFAC item 3 (efficiency in the network) is not used for A-1"),
        (keyword("NEFAC", "NORTH 0.9"), "NEFAC is not used for NORTH"),
    ],
)
def test_what_a_network_leaves_out_is_named(read, schedule, said):
    notes = read(NETWORK_DECK + schedule).notes
    assert [said in note for note in notes] == ([True] if said else [])


LOOK_ALIKES = {
    "report options": ("", "RPTSCHED\n FIP=2\n WELSPECS\n WELLS=2 /\n"),
    "in the first column": ("", "RPTRST\nWELSPECS\nEND\nSUMMARY\n/\nRPTONLY\n"),
    "other sections": ("SOLUTION\nRPTSOL\nRESTART\nSUMMARY\nFIELD /\n", ""),
    "a formula": ("", "UDQ\nDEFINE FUX\nWOPR\n P1 /\n/\n"),
    "the summary": ("SUMMARY\nFOPR\nGOPR\nFIELD\nGRID\n END\n/\nWEFAC\nALL\n", ""),
    "a title": ("TITLE\nSkip the gas\n", ""),
    "a well": ("", "WELSPECS\n END WET 1 1 /\n/\nWCONINJE\nEND\n WATER /\n/\nCOMPDAT\nEND\n 1 1 /\n/\n"),
    "quotes": ("", "WELSPECS\n '7/1--A' WET 1 1\n / it's -- so\n/\nWCONINJE\n '7/1--A' WATER\n/\n/\n"),
    "empty records": ("", "TUNING\n/\n/\n 2* 50 /\n=======\n "),
}


@pytest.mark.parametrize(("before", "schedule"), LOOK_ALIKES.values(), ids=LOOK_ALIKES)
def test_a_word_that_looks_like_a_keyword_hides_nothing(read, before, schedule):
    made = read(pad_deck(schedule + OIL_500, before=before))
    assert (made.limits, made.notes) == ({("PAD", "oil"): 500}, [])


def test_a_keyword_without_its_closing_slash_swallows_no_other(read):
    with pytest.raises(InputError, match=r"D:\d+: GLIFTOPT has no closing / before GCONPROD on line \d+"):
        read(pad_deck("GLIFTOPT\n PAD 9 /\n" + OIL_500))
    made = read(pad_deck("WECON\n P1 9\n" + OIL_500))
    assert (made.limits, "WECON is not used" in made.notes[0]) == ({("PAD", "oil"): 500}, True)


def test_a_restart_is_named(read):
    (note,) = read(pad_deck(before="SOLUTION\nRESTART\n BASE 10 /\n")).notes
    assert "RESTART is not used" in note
