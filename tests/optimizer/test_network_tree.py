from dataclasses import replace

from gaslift.optimizer import solve
from gaslift.optimizer.network_tree import network_tree
from gaslift.simulators import generate_field
from support.gathered import balanced_plan, gathered_field


def test_each_node_hangs_from_what_it_flows_to():
    field = gathered_field()
    (planned,) = balanced_plan(field).networks
    planned = replace(planned, limits=tuple(replace(use, binding=True) for use in planned.limits))
    nodes = network_tree(field.networks[0], planned)
    onward = {node.id: nodes[node.parent].id for node in nodes[1:]}
    assert onward == {
        "S": "N",
        "trunk": "S",
        "W2": "trunk",
        "riser": "trunk",
        "W1": "riser",
        "spur": "trunk",
        "W3": "spur",
    }
    assert {node.id: node.binding for node in nodes if node.binding} == {
        "trunk": ["max pressure"],
        "W1": ["choked"],
    }
    assert [node.row for node in nodes if node.kind == "well"] == [0, 1, 2]
    assert next(node.pressure for node in nodes if node.id == "W1") == 28


def test_a_large_networks_wells_are_drawn_together():
    field = generate_field(1, 100)
    nodes = network_tree(field.networks[0], solve(field).networks[0])
    assert [node.kind for node in nodes] == ["network", *["separator", "wells"] * 4]
