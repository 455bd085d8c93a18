"""A small field that uses every key of the gathering network, and a sound plan for it."""

from dataclasses import replace
from itertools import product

from gaslift.optimizer import NetworkPlan, Plan, WellPlan, evaluate, field_from_dict

GRID = {
    "kind": "grid",
    "gas": [0, 40_000, 100_000],
    "outlet_pressure": [15, 25, 35],
    "liquid": [[200, 500, 650], [0, 340, 530], [0, 0, 380]],
}
AXES = {"rates": [0, 2_000], "outlet_pressures": [10, 30], "water_ratios": [0, 1], "gas_ratios": [0, 1_000]}
TABLE = AXES | {"inlet_pressures": [p + q / 500 + w + g / 400 for q, p, w, g in product(*AXES.values())]}


def gathered_data():
    wells = [
        {
            "id": "W1",
            "flowline": "riser",
            "choke": True,
            "uptime": 0.9,
            "water_cut": 0.4,
            "gor": 35,
            "curve": GRID,
        },
        {"id": "W2", "flowline": "trunk", "water_cut": 0.2, "gor": 50, "curve": GRID},
        {
            "id": "W3",
            "flowline": "spur",
            "curve": {"kind": "table", "points": [[20_000, 250], [120_000, 480]]},
            "pressure_response": {"outlet_reference": 20, "outlet_slope": -0.02},
        },
    ]
    lines = [
        {"id": "riser", "to": "trunk", "table": TABLE},
        {"id": "trunk", "to": "S", "theta": 9e8, "liquid_weight": 200, "max_pressure": 30},
        {"id": "spur", "to": "trunk"},
    ]
    network = {"id": "N", "separators": [{"id": "S", "pressure": 12}], "flowlines": lines, "wells": wells}
    groups = [{"id": "licence", "wells": ["W1", "W2"], "oil_limit": 900, "lift_gas_limit": 200_000}]
    head = {"format": 1, "name": "g", "units": "metric", "prices": {"oil": 450}}
    return head | {"groups": groups, "networks": [network]}


def gathered_field():
    return field_from_dict(gathered_data())


def balanced_plan(field, rates=(80_000, 60_000, 50_000), choke=28.0, flowlines=()):
    """These rates on a field of one network, with all that follows from them. Spare gas is sold."""
    network = field.networks[0]
    wells = tuple(
        WellPlan(well.id, True, float(rate), outlet_pressure=choke if well.choke else None)
        for well, rate in zip(network.wells, rates, strict=True)
    )
    planned = NetworkPlan(id=network.id, wells=wells, flowlines=flowlines)
    plan = Plan(field=field.name, units=field.units, objective=0, networks=(planned,))
    first = evaluate(field, plan).networks[0]
    spare = first.separators[0].gas - first.lift_gas
    plan = replace(plan, gas_sale=spare, networks=(replace(planned, gas_export=spare),))
    found = evaluate(field, plan)
    return replace(plan, objective=found.value, networks=found.networks, groups=found.groups)
