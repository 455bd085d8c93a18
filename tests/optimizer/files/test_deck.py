import pytest

from gaslift.cli.wells import UnitSystem, wells
from gaslift.optimizer import GridCurve, InputError, load_field
from support.lift_table import NETWORK_DECK

LIST = "well,water_cut,gor,reservoir_pressure,productivity_index\n" + "".join(
    f"{name},0.5,80,155,10\n" for name in ("A-1", "a-2", "B-1")
)
GRUPNET = (
    NETWORK_DECK[: NETWORK_DECK.index("BRANPROP")]
    + "GRUPNET\n PLAT 12 /\n NORTH 1* 7 /\n 'PAD 1' 1* 9999 2* FLO /\n/\n"
    + NETWORK_DECK[NETWORK_DECK.index("WCONINJE") :]
)


def imported(folder, deck, listed=LIST):
    (folder / "PAD.DATA").write_text(deck)
    (folder / "wells.csv").write_text(listed)
    wells(folder / "field.yaml", folder / "wells.csv", deck=folder / "PAD.DATA", units=UnitSystem.METRIC)
    return load_field(folder / "field.yaml")


@pytest.mark.parametrize("deck", [NETWORK_DECK, GRUPNET], ids=["BRANPROP", "GRUPNET"])
def test_a_deck_gives_its_producers_network_and_groups(tmp_path, deck):
    field = imported(tmp_path, deck)
    (network,) = field.networks
    assert [(w.id, w.flowline, w.uptime) for w in network.wells] == [
        ("A-1", "NORTH", 1),
        ("A-2", "NORTH", 0.9),
        ("B-1", None, 1),
    ]
    assert all(
        isinstance(well.curve, GridCurve) and well.liquid_at(50_000, 20) == 600 for well in network.wells
    )
    ((line,), (separator,)) = network.flowlines, network.separators
    assert (line.to, separator.id, separator.pressure, network.lift_gas_limit) == ("PLAT", "PLAT", 12, 90_000)
    assert line.inlet_pressure(12, 550, 550, 55_000, "metric") == pytest.approx(19)
    north = next(group for group in field.groups if group.id == "NORTH")
    assert (north.wells, north.oil_limit, north.water_limit) == (("A-1", "A-2"), 500, float("inf"))


def test_without_a_network_a_well_flows_against_its_limit(tmp_path):
    (network,) = imported(
        tmp_path, GRUPNET.replace("GRUPNET", "SKIP").replace("WCONINJE", "ENDSKIP\nWCONINJE")
    ).networks
    assert (network.flowlines, {well.outlet_pressure for well in network.wells}) == ((), {30})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" PLAT 12 /", "", "reaches no node with a fixed pressure"),
        ("NORTH PLAT 7", "NORTH PLAT 8", "no VFPPROD table 8"),
        (" A-2 0.9", " A-3 0.9", "no WELSPECS before this has a well 'A-3'"),
        (" A-2 0.9", " A-2 often", "item 2 should be a number"),
        ("B-1 OPEN THP 6* 30 3", "B-1 OPEN ORAT 5", "B-1: its vfp_table should be one of 3, 7"),
    ],
)
def test_what_is_wrong_in_a_deck_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, NETWORK_DECK.replace(old, new))


def test_a_well_list_names_flowlines_chokes_and_uptime(tmp_path):
    (tmp_path / "wells.csv").write_text(
        "Well,Flowline,Choke,Uptime (%),Separator pressure (barg)\nA,east,yes,95,11\nB,East,no,,11\n"
    )
    wells(tmp_path / "f.yaml", tmp_path / "wells.csv", units=UnitSystem.METRIC)
    (network,) = load_field(tmp_path / "f.yaml").networks
    assert [(w.flowline, w.choke, w.uptime) for w in network.wells] == [
        ("east", True, 0.95),
        ("east", False, 1),
    ]
    assert [(line.id, line.to) for line in network.flowlines] == [("east", "f")]
    assert network.separators[0].pressure == pytest.approx(12.01325)
