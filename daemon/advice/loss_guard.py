"""A plan that gives up much oil needs a cause that is believed.

Limits, prices, overrides, tests and what the wells are seen to do are such causes. Pressures and pipe
constants are estimates. If they alone are behind the loss, and no meter bears them out, the last good ones
stay in use, so that a trip is still answered while they are in doubt.
"""

from ...optimizer import Field, Plan, evaluate
from ..inputs.sources import Source
from ..state.live_field import Estimates
from ..state.plant_state import PlantState
from ..tuning import ESTIMATES_STAND, LARGE_LOSS, STRAYED


def _oil(plan: Plan) -> float:
    return sum(network.oil for network in plan.networks)


def _liquid(field: Field, plan: Plan) -> tuple[float, float, bool]:
    """The oil and the liquid that the plan's setpoints give on this field, and whether its pipes can carry them."""
    found = evaluate(field, plan)
    oil = sum(network.oil for network in found.networks)
    carried = not any("pressure" in violation.limit for violation in found.violations)
    return oil, oil + sum(network.water for network in found.networks), carried


class LossGuard:
    def __init__(self, state: PlantState) -> None:
        self._state = state
        self._good = Estimates({}, {})
        self._best: Plan | None = None
        """The plan with the most oil since the good estimates, so that many small losses count as one."""
        self._latest: tuple[float, Estimates, Plan] | None = None
        self.doubt: str | None = None

    def issued(self, plan: Plan, estimates: Estimates | None, now: float) -> None:
        self._latest = now, estimates or self._good, plan
        if self._best is None or _oil(plan) > _oil(self._best):
            self._best = plan

    def field(self, standing: Plan | None, now: float) -> Field:
        """The field to plan on."""
        live = self._state.refresh(standing, now)
        if self.doubt is None or standing is None:
            return live
        sober = self._state.live.with_estimates(self._good)
        if self._unexplained(live, sober, standing, now):
            return sober
        self.doubt = None
        return live

    def allows(self, field: Field, plan: Plan, standing: Plan | None, now: float) -> bool:
        if self.doubt or standing is None:
            return True
        if self._latest and now - self._latest[0] >= ESTIMATES_STAND:
            _, self._good, self._best = self._latest
        best, gas = (
            self._best or standing,
            {well.id: well.injection if well.on else -1.0 for well in plan.wells()},
        )
        cut = [well for well in best.wells() if gas.get(well.id, -1.0) < (1 - STRAYED) * well.injection]
        if sum(well.oil for well in cut) <= LARGE_LOSS * _oil(best):
            return True
        sober = self._state.live.with_estimates(self._good)
        before, after = _liquid(sober, best)[0], _liquid(sober, plan)[0]
        if after >= (1 - LARGE_LOSS) * before or not self._unexplained(field, sober, standing, now):
            return True
        self.doubt = (
            f"the pressures now read would cost {1 - after / before:.0%} of the oil, and no meter bears them out;"
            " the advice rests on the last good ones"
        )
        return False

    def _unexplained(self, live: Field, sober: Field, standing: Plan, now: float) -> bool:
        (_, new, carried), (_, old, was_carried) = _liquid(live, standing), _liquid(sober, standing)
        if abs(new - old) <= LARGE_LOSS / 2 * old and carried >= was_carried:
            return False
        measured = self._measured_liquid(now)
        return measured is None or abs(measured - old) <= abs(measured - new)

    def _measured_liquid(self, now: float) -> float | None:
        readings, total = self._state.readings, 0.0
        for separator, wells in self._state.sources.members.items():
            if separator.kind == "separator":
                own = [
                    readings.level(Source("well", separator.network, name), "liquid", now) for name in wells
                ]
                if (liquid := readings.level(separator, "liquid", now)) is None and None in own:
                    return None
                total += sum(each or 0.0 for each in own) if liquid is None else liquid
        return total
