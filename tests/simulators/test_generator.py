import json

import pytest

from gaslift.cli.generate import parse_size
from gaslift.optimizer import InputError, check_plan, field_from_dict, field_to_dict, solve
from gaslift.simulators import generate_field
from gaslift.simulators.generator import STYLES


@pytest.mark.parametrize("style", STYLES)
def test_every_style_is_a_valid_field_with_a_plan_that_produces(style):
    field = generate_field(3, 6, seed=1, style=style)
    assert field_from_dict(json.loads(json.dumps(field_to_dict(field)))) == field
    assert (len(field.networks), len(list(field.wells()))) == (3, 18)
    plan = solve(field)
    assert check_plan(field, plan) == []
    assert plan.objective > 0
    assert any(use.binding for network in plan.networks for use in network.limits) or plan.gas_price


@pytest.mark.parametrize("style", STYLES)
def test_the_smallest_field_is_valid(style):
    field = generate_field(1, 1, style=style)
    assert field_from_dict(field_to_dict(field)) == field


def test_the_seed_decides_the_field():
    assert generate_field(2, 5, seed=4) == generate_field(2, 5, seed=4)
    assert generate_field(2, 5, seed=4).networks != generate_field(2, 5, seed=5).networks


@pytest.mark.parametrize("arguments", [(0, 5), (5, 0), (10**6, 10**6), (2, 2, 0, "no such style")])
def test_an_impossible_request_is_refused(arguments):
    with pytest.raises(InputError):
        generate_field(*arguments)


def test_sizes_as_people_type_them():
    assert {parse_size(size) for size in ("10x100", "10X100", " 10 x 100 ", "10\u00d7100")} == {(10, 100)}
    with pytest.raises(InputError, match="NETWORKSxWELLS"):
        parse_size("1000")
