"""A block's relaxation as a general NLP: CasADi supplies the derivatives, and IPOPT solves it.

Every value in the block is a parameter, so the model is built once for each structure.
"""

import time
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from .block import Block
from .node import Ask
from .plant import fuel_law
from .records import NO_FUEL, SPLIT, Floats, Records

QUIET = {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes"}}

_WELL_VALUES = (
    "worth",
    "lift_cost",
    "gas_ratio",
    "water_cut",
    "recovery",
    "factor",
    "outlet_slope",
    "supply_slope",
)
_WELL_INDICES = ("lift_price", "gas_price", "liquid_price", "water_price", "outlet", "supply")
_PIECE_VALUES = ("c0", "c1", "c2", "c3", "stretch", "cost")
_PLANT_VALUES = ("fuel_coefficient", "fuel_exponent", "suction_unit", "discharge_unit")
_PLANT_INDICES = ("fuel_law", "lift", "exported", "suction", "discharge", "intake_price")
_MOST_MODELS = 4
_HIGHEST_PRICE = 50.0

models: dict[bytes, Any] = {}


class _Options(NamedTuple):
    """One option for each curved piece or point, and one for each end of a straight piece."""

    well: NDArray[np.intp]
    piece: Records
    at_low: NDArray[np.bool_]
    at_high: NDArray[np.bool_]

    @classmethod
    def of(cls, block: Block) -> "_Options":
        pieces = block.pieces
        owner = np.repeat(np.arange(len(block.wells)), block.wells["end"] - block.wells["first"])
        straight = (pieces["c2"] == 0) & (pieces["c3"] == 0) & (pieces["low"] < pieces["high"])
        index = np.concatenate([np.arange(len(pieces)), np.flatnonzero(straight)])
        at_high = np.arange(len(index)) >= len(pieces)
        return cls(owner[index], pieces[index], straight[index] & ~at_high, at_high)


def _build(block: Block, options: _Options) -> Any:
    """The saddle function is linear in the prices: its slope in each is that price's constraint."""
    wells, terms, size = block.wells[options.well], block.terms, len(block.unknowns)
    unknown, weight, rate = ca.SX.sym("u", size), ca.SX.sym("w", len(wells)), ca.SX.sym("q", len(wells))
    own = {name: ca.SX.sym(name, len(wells)) for name in _WELL_VALUES + _PIECE_VALUES}
    plant = {name: ca.SX.sym(name, len(block.plants)) for name in _PLANT_VALUES}
    gain, coefficient = ca.SX.sym("gain", size), ca.SX.sym("coefficient", len(terms))
    sees = {name: unknown[wells[name].tolist(), 0] for name in _WELL_INDICES}

    curve = own["c0"] + (own["c1"] + own["c2"] * rate) * rate + own["c3"] * ca.log(1 + own["stretch"] * rate)
    liquid = curve * (
        own["factor"] + own["outlet_slope"] * sees["outlet"] + own["supply_slope"] * sees["supply"]
    )
    margin = (
        own["worth"]
        - own["gas_ratio"] * sees["gas_price"]
        - sees["liquid_price"]
        - own["water_cut"] * sees["water_price"]
    )
    gas_cost = own["lift_cost"] + sees["lift_price"] + own["recovery"] * sees["gas_price"]
    saddle = ca.dot(weight, margin * liquid - gas_cost * rate - own["cost"]) + ca.dot(gain, unknown)
    powers = unknown[terms["variable"].tolist()] ** ca.DM(terms["power"].tolist())
    saddle += ca.dot(coefficient * unknown[terms["price"].tolist()], powers)
    for t, (law, lift, exported, suction, discharge, price) in enumerate(
        block.plants[list(_PLANT_INDICES)].tolist()
    ):
        if law != NO_FUEL:
            pressures = (
                unknown[suction] * plant["suction_unit"][t],
                unknown[discharge] * plant["discharge_unit"][t],
            )
            burn = plant["fuel_coefficient"][t] * fuel_law(
                law, plant["fuel_exponent"][t], *pressures, ca.log, ca.exp
            )
            saddle -= unknown[price] * (unknown[lift] + unknown[exported]) * burn

    is_price = block.unknowns["sense"] < 0
    prices, variables = (
        unknown[np.flatnonzero(is_price).tolist()],
        unknown[np.flatnonzero(~is_price).tolist()],
    )
    members = ca.DM.triplet(
        options.well.tolist(), list(range(len(wells))), ca.DM.ones(len(wells)), len(block.wells), len(wells)
    )
    value, slack = ca.substitute([saddle, ca.gradient(saddle, prices)], [prices], [ca.SX.zeros(prices.shape)])
    problem = {
        "x": ca.vertcat(variables, weight, rate),
        "p": ca.vertcat(*own.values(), *plant.values(), gain, coefficient),
        "f": -value,
        "g": ca.densify(ca.vertcat(slack, ca.mtimes(members, weight))),
    }
    tuning = {"mu_strategy": "adaptive", "tol": 1e-9, "bound_relax_factor": 0.0, "max_iter": 300}
    return ca.nlpsol("field", "ipopt", problem, QUIET | {"ipopt": QUIET["ipopt"] | tuning})  # type: ignore[operator]


def _model(block: Block, options: _Options) -> Any:
    structure = (
        options.well,
        block.unknowns["sense"],
        *(block.wells[name] for name in _WELL_INDICES),
        *(block.terms[name] for name in ("price", "variable", "power")),
        *(block.plants[name] for name in _PLANT_INDICES),
    )
    key = b"|".join(array.tobytes() for array in structure)
    if key not in models:
        if len(models) >= _MOST_MODELS:
            del models[next(iter(models))]
        models[key] = _build(block, options)
    return models[key]


def solve_nlp(
    block: Block, splits: bytes, ask: Ask, start: Floats, deadline: float
) -> tuple[float, Floats] | None:
    """The value and the unknowns of a joined block, or None if IPOPT finds no solution."""
    options, unknowns = _Options.of(block), block.unknowns
    model = _model(block, options)
    if time.time() > deadline:
        return None
    low, high = unknowns["low"].copy(), unknowns["high"].copy()
    for name, most in (("exported", ask.most), ("imported", -ask.least)):
        high[block.plants[name]] = np.minimum(high[block.plants[name]], most)
    least, most_rate = options.piece["low"].copy(), options.piece["high"].copy()
    allowed = np.ones(len(least), bool)
    for split in np.frombuffer(splits, SPLIT):
        if split["well"] < 0:
            j = split["unknown"]
            if not unknowns[j]["guard"]:
                low[j], high[j] = max(low[j], split["low"]), min(high[j], split["high"])
        else:
            own = np.flatnonzero(options.well == split["well"])
            least[own], most_rate[own] = (
                np.maximum(least[own], split["low"]),
                np.minimum(most_rate[own], split["high"]),
            )
            allowed[own] &= (split["first_mode"] <= options.piece["mode"][own]) & (
                options.piece["mode"][own] <= split["last_mode"]
            )
    allowed &= least <= most_rate
    least = np.where(options.at_high | ~allowed, most_rate, least)
    most_rate = np.where(options.at_low, least, most_rate)

    is_price, wells = unknowns["sense"] < 0, block.wells[options.well]
    wells["lift_cost"] += ask.tie_break
    values = [wells[name] for name in _WELL_VALUES] + [options.piece[name] for name in _PIECE_VALUES]
    values += [block.plants[name] for name in _PLANT_VALUES] + [unknowns["gain"], block.terms["coefficient"]]
    ones = np.ones(len(block.wells))
    share = allowed / np.bincount(options.well, allowed).clip(1)[options.well]
    found = model(
        x0=np.concatenate([start[0, ~is_price], share, 0.7 * least + 0.3 * most_rate]),
        p=np.concatenate(values),
        lbx=np.concatenate([low[~is_price], np.zeros(len(least)), least]),
        ubx=np.concatenate([high[~is_price], np.where(allowed, np.inf, 0.0), most_rate]),
        lbg=np.concatenate([np.zeros(is_price.sum()), ones]),
        ubg=np.concatenate([np.where(low[is_price] == 0, np.inf, 0.0), ones]),
    )
    if not model.stats()["success"]:
        return None
    solution = np.zeros_like(start)
    solution[0, ~is_price] = found["x"].full().ravel()[: (~is_price).sum()]
    solution[0, is_price] = -found["lam_g"].full().ravel()[: is_price.sum()]
    # Where limits leave no interior, IPOPT's multipliers are arbitrary and huge, and no use as prices.
    return (-float(found["f"]), solution) if abs(solution[0, is_price]).max() < _HIGHEST_PRICE else None
