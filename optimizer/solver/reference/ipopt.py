"""The reference model, solved by IPOPT. CasADi supplies the derivatives."""

from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from ...modes import Mode
from .. import tuning
from ..model.block import Name
from .equations import Equations

QUIET: dict[str, Any] = {
    "print_time": False,
    "show_eval_warnings": False,
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
}


class Solution(NamedTuple):
    """In the field's units. A row's price is the value of one unit more on its left side."""

    value: float
    levels: dict[Name, float]
    prices: dict[Name, float]


class Ipopt:
    """Built once, and solved for any choice of wells to fix."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._place = equations, {name: j for j, name in enumerate(equations.variables)}
        problem = {
            "x": ca.vertcat(*(variable.symbol for variable in equations.variables.values())),
            "f": -equations.value / equations.scale.value,
            "g": ca.densify(ca.vertcat(*(row.expression / row.size for row in equations.rows.values()))),
        }
        settings = {
            "mu_strategy": "adaptive",
            "tol": 1e-9,
            "bound_relax_factor": 0.0,
            "max_iter": tuning.IPOPT_STEPS,
        }
        self._solver = ca.nlpsol(
            "field", "ipopt", problem, QUIET | {f"ipopt.{k}": v for k, v in settings.items()}
        )

    def solve(self, wells: Mapping[str, Mode]) -> Solution | None:
        """The listed wells keep to a state and a range of rate, and others may be partly on. None if IPOPT fails."""
        equations, rows = self._equations, self._equations.rows.values()
        size, low, high, start = np.array([variable[1:] for variable in equations.variables.values()]).T
        slack = tuning.SNAP * equations.scale.gas
        for well, kept in wells.items():
            for k, option in enumerate(equations.options[well]):
                if option.on != kept.on or option.high < kept.low - slack or option.low > kept.high + slack:
                    high[self._place[well, f"weight {k}"]] = 0.0
                    if (j := self._place.get((well, f"rate {k}"))) is not None:
                        high[j] = low[j]
                elif (j := self._place.get((well, f"rate {k}"))) is not None:
                    low[j], high[j] = np.clip([kept.low, kept.high], low[j], high[j])
        ceilings = [inf if row.is_limit else 0.0 for row in rows]
        found = self._solver(
            x0=start.clip(low, high) / size, lbx=low / size, ubx=high / size, lbg=0.0, ubg=ceilings
        )
        if not self._solver.stats()["success"]:
            return None
        prices = -found["lam_g"].full().ravel() * equations.scale.value / [row.size for row in rows]
        return Solution(
            -float(found["f"]) * equations.scale.value,
            dict(zip(equations.variables, (found["x"].full().ravel() * size).tolist(), strict=True)),
            dict(zip(equations.rows, prices.tolist(), strict=True)),
        )
