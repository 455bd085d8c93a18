"""Overrides, holds and move limits act inside the optimisation."""

import itertools
import random
from dataclasses import replace

import pytest

from gaslift.optimizer import MoveLimits, NoPlanError, Operation, Override, WellState, check_plan, solve
from gaslift.simulators.generator import generate_field
from support.small_fields import scaled_curve, with_network

# Slopes of 0.5, 0.3 and 0.1, so that gas wants to move from C to A.
WELLS = {"A": [[100, 100], [900, 500]], "B": [[100, 100], [900, 340]], "C": [[100, 100], [900, 180]]}


def flowing(**changes):
    return {name: WellState(on=True, injection=400) for name in WELLS} | changes


def advise(field, **rules):
    operation = Operation(**{"states": flowing()} | rules)
    plan = solve(field, operation=operation)
    assert check_plan(field, plan, operation) == []
    return plan, [round(well.injection, 2) if well.on else None for well in plan.wells()]


@pytest.fixture
def field(pad):
    return pad(WELLS, lift_gas_limit=1200)


def test_changes_are_ranked_and_explained(field):
    plan, rates = advise(field)
    assert rates == [900, 200, 100]
    assert plan.gain == pytest.approx(250 - 60 - 30)
    assert [(c.well, c.current, c.advised, c.limit) for c in plan.changes] == [
        ("A", 400, 900, "max_injection"),
        ("C", 400, 100, "kickoff"),
        ("B", 400, 200, "lift_gas_limit of pad"),
    ]
    assert [change.gain for change in plan.changes] == pytest.approx([100, 60, 0], abs=0.01)
    assert plan.gap_scope == "field"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        (Override(mode="shut"), [None, 900, 300]),
        (Override(mode="fixed", low=250, high=250), [250, 850, 100]),
        (Override(mode="fixed", low=0, high=0), [None, 900, 300]),
        (Override(mode="range", low=200, high=600), [600, 500, 100]),
    ],
)
def test_the_other_wells_use_what_an_override_leaves(field, override, expected):
    plan, rates = advise(field, overrides={"A": override})
    assert (rates, plan.gap_scope, plan.notices) == (expected, "operating-limits", ())


def test_a_held_wells_gas_still_counts(field):
    plan, rates = advise(field, states=flowing(C=WellState(on=True, injection=950, held="stale data")))
    assert rates == [150, 100, 950]
    assert [notice.text for notice in plan.notices] == ["C: held at 950: stale data"]
    unknown = field.with_wells({"C": replace(field.networks[0].wells[2], curve=None)})
    assert advise(unknown)[1] == [700, 100, 400]


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        (MoveLimits(max_step=50, stop_cost=1), [450, 400, 350]),
        (MoveLimits(deadband=350, stop_cost=1000), [400, 400, 400]),
        (MoveLimits(deadband=250), [900, 150, 150]),
        (MoveLimits(max_moves=0), [400, 400, 400]),
        (MoveLimits(max_moves=2, stop_cost=1000), [700, 400, 100]),
    ],
)
def test_move_limits(field, moves, expected):
    plan, rates = advise(field, moves=moves)
    if moves.deadband == 250:
        # B and C must each go down by 250 or more, and what they free beyond A's limit is of no use.
        assert plan.objective == pytest.approx(500 + 115 + 105)
    assert rates == expected
    assert plan.notices == ()


def test_a_start_must_pay_its_cost_and_wait_its_time(field):
    off = WellState(on=False, injection=0)
    assert advise(field, states=flowing(A=off), moves=MoveLimits(start_cost=200))[1] == [900, 200, 100]
    plan, rates = advise(field, states=flowing(A=off), moves=MoveLimits(start_cost=300))
    assert (rates, plan.gap) == ([None, 900, 300], 0)
    assert advise(field, states=flowing(A=replace(off, locked=True)))[1] == [None, 900, 300]


def test_only_a_flowing_well_may_go_below_its_kickoff(pad):
    field = pad(WELLS, each={"kickoff": 300, "min_stable_injection": 100}, lift_gas_limit=1200)
    assert advise(field)[1] == [900, 200, 100]
    assert advise(field, states=flowing(C=WellState(on=False, injection=0)))[1] == [800, 100, 300]


def test_a_hard_limit_outranks_move_limits_and_the_plan_says_so(field):
    locked = {name: replace(state, locked=True) for name, state in flowing().items()}
    plan, rates = advise(
        with_network(field, 0, lift_gas_limit=800), states=locked, moves=MoveLimits(max_step=50)
    )
    assert rates == [450, 250, 100]
    assert [(notice.kind, notice.well) for notice in plan.notices] == [
        ("move-limit-exceeded", n) for n in "BC"
    ]
    assert all("lift_gas_limit of pad" in notice.text for notice in plan.notices)


def test_a_hard_limit_outranks_the_cap_on_moves(field):
    plan, rates = advise(with_network(field, 0, lift_gas_limit=500), moves=MoveLimits(max_moves=1))
    assert sum(rate != 400 for rate in rates) == 2
    assert [(notice.kind, notice.well) for notice in plan.notices] == [("move-limit-exceeded", None)]


def test_holds_give_way_before_overrides(field):
    states = flowing(B=WellState(on=True, injection=400, held="stale data"))
    overrides = {"C": Override(mode="fixed", low=400, high=400)}
    plan, rates = advise(with_network(field, 0, lift_gas_limit=600), states=states, overrides=overrides)
    assert rates[2] == 400
    assert [(notice.kind, notice.well) for notice in plan.notices] == [("move-limit-exceeded", "B")]


def test_an_override_that_a_limit_cannot_meet_is_named(field):
    tripped, overrides = (
        with_network(field, 0, lift_gas_limit=500),
        {"A": Override(mode="fixed", low=800, high=800)},
    )
    (notice,) = advise(tripped, overrides=overrides)[0].notices
    assert (notice.kind, notice.well) == ("override-conflict", "A")
    assert "lift_gas_limit of pad" in notice.text
    with pytest.raises(NoPlanError, match="overrides on A") as error:
        advise(tripped, overrides=overrides, strict_overrides=True)
    (violation,) = error.value.violations
    assert (violation.unit, violation.limit, violation.allowed) == ("pad", "lift_gas_limit", 500)
    assert violation.value == pytest.approx(800, rel=1e-4)


def test_an_override_outside_the_wells_range_is_named(field):
    plan, rates = advise(field, overrides={"C": Override(mode="fixed", low=1000, high=1000)})
    assert rates[2] == 900
    assert "the well's range of 100 to 900" in plan.notices[0].text


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_under_a_cap_holds_for_every_choice_of_wells(seed):
    field, rng = generate_field(1, 5, seed, "budget"), random.Random(seed)
    states = {w.id: WellState(on=w.on, injection=w.injection) for w in solve(field).wells()}
    field = field.with_wells({well.id: scaled_curve(well, rng.uniform(0.5, 1.5)) for well in field.wells()})
    plan = solve(field, operation=Operation(states=states, moves=MoveLimits(max_moves=2)))
    best = max(
        solve(
            field,
            operation=Operation(states={n: replace(s, held="x") for n, s in states.items() if n not in pair}),
        ).objective
        for pair in itertools.combinations(states, 2)
    )
    assert len(plan.changes) <= 2
    assert plan.upper_bound >= best * (1 - 1e-7) >= plan.objective * (1 - 2e-7)
    assert plan.objective >= best * (1 - 1e-4)


@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_rules_gives_a_plan_that_passes_the_check(seed):
    rng = random.Random(seed)
    field = generate_field(2, 14, seed, rng.choice(["short", "loop", "table", "budget"]))
    states = {
        w.id: WellState(
            on=w.on,
            injection=w.injection * rng.uniform(0.97, 1.03),
            locked=rng.random() < 0.3,
            held=rng.choice([None] * 6 + ["stale"]),
        )
        for w in solve(field).wells()
    }
    low = rng.uniform(0, 50_000)
    orders = [
        Override(mode="shut"),
        Override(mode="fixed", low=low, high=low),
        Override(mode="range", low=low, high=low + 2e4),
    ]
    moves = MoveLimits(
        max_step=rng.choice([3000, 1e9]),
        deadband=rng.choice([0, 1000]),
        start_cost=rng.choice([0, 2000]),
        max_moves=rng.choice([None, None, 4]),
    )
    if seed % 2:
        compressor = replace(field.networks[0].compressor, capacity=rng.uniform(0, 300_000))
        field = with_network(field, 0, compressor=compressor)
    operation = Operation(
        states=states, overrides=dict(zip(rng.sample(sorted(states), 3), orders, strict=True)), moves=moves
    )
    plan = solve(field, operation=operation)
    assert check_plan(field, plan, operation) == []
    assert plan.gap_scope == "operating-limits"


def test_a_free_move_never_shows_a_loss_from_another_wells_stop():
    field = generate_field(1, 30, seed=2)
    before = solve(field)
    states = {well.id: WellState(on=well.on, injection=well.injection) for well in before.wells()}
    largest = max(before.wells(), key=lambda well: well.oil).id
    plan = solve(field, operation=Operation(states=states, overrides={largest: Override(mode="shut")}))
    gains = [change.gain for change in plan.changes if change.current_on and change.advised_on]
    assert len(gains) > 5
    assert min(gains) > -0.01


def test_a_step_that_is_a_little_too_short_is_exceeded_rather_than_a_well_shut(field):
    plan, rates = advise(with_network(field, 0, lift_gas_limit=1040), moves=MoveLimits(max_step=50))
    assert None not in rates and sum(rates) == pytest.approx(1040)
    (notice,) = plan.notices
    assert "despite the step limit, because of lift_gas_limit of pad" in notice.text


def test_with_pressures_the_gain_is_the_change_from_the_standing_plan():
    field = generate_field(2, 5, 1, "loop")
    before = solve(field)
    states = {well.id: WellState(on=well.on, injection=well.injection) for well in before.wells()}
    best = max(before.wells(), key=lambda well: well.oil).id
    plan = solve(
        field, previous=before, operation=Operation(states=states, overrides={best: Override(mode="shut")})
    )
    assert plan.gain == pytest.approx(plan.objective - before.objective, rel=0.01)


@pytest.mark.parametrize(("limit", "value"), [(7000, 3175), (4000, 2800)])
def test_after_a_deep_derate_long_steps_still_beat_stops(pad, limit, value):
    names = "ABCDEFGHIJ"
    field = pad({name: [[400, 280], [800, 330], [1500, 380]] for name in names}, lift_gas_limit=limit)
    states = dict.fromkeys(names, WellState(on=True, injection=800))
    plan, rates = advise(field, states=states, moves=MoveLimits(max_step=50))
    assert None not in rates and plan.objective == pytest.approx(value)
    assert {notice.well for notice in plan.notices} == {
        n for n, q in zip(names, rates, strict=True) if q < 750
    }


@pytest.mark.parametrize(
    "moves",
    [MoveLimits(max_step=50), MoveLimits(max_step=50, deadband=30), MoveLimits(max_step=200, max_moves=1)],
)
def test_move_limits_delay_a_restart_but_do_not_bar_it(pad, moves):
    curve = [[100, 300], [900, 380]]
    field = pad({"A": curve, "B": curve, "C": [[450, 200], [900, 210]]}, lift_gas_limit=1200)
    states = {"A": WellState(on=True, injection=600), "B": WellState(on=True, injection=600)}
    states["C"] = WellState(on=False, injection=0)
    for _ in range(12):
        plan, rates = advise(field, states=states, moves=moves)
        if rates[2]:
            break
        assert [(notice.kind, notice.well) for notice in plan.notices] == [("making-room", "C")]
        assert plan.gain < 0 < plan.gap and {change.limit for change in plan.changes} == {"max_step"}
        states = {well.id: WellState(on=well.on, injection=well.injection) for well in plan.wells()}
    assert rates[2] == 450 and plan.notices == ()


def test_no_room_is_made_for_a_well_that_is_not_worth_its_gas(pad):
    field = pad({"A": [[100, 300], [900, 380]], "C": [[450, 20], [900, 21]]}, lift_gas_limit=600)
    states = {"A": WellState(on=True, injection=600), "C": WellState(on=False, injection=0)}
    plan, rates = advise(field, states=states, moves=MoveLimits(max_step=50))
    assert (rates, plan.notices) == ([600, None], ())
