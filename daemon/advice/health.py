"""Why the advice is degraded, in an operator's words."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ..inputs.sources import Source
from ..outgoing import iso
from .advice import Advice
from .drift import Drift

_MOST_NAMES = 5
_FLAGS = {
    "slugging": "slugging",
    "closed": "a closed valve",
    "frozen": "a frozen {} meter",
    "zeroed": "a dead {} meter",
}


def _some(names: Iterable[str]) -> str:
    listed = sorted(names)
    more = f" and {len(listed) - _MOST_NAMES:,} more" if len(listed) > _MOST_NAMES else ""
    return ", ".join(listed[:_MOST_NAMES]) + more


def reasons(
    now: float,
    advice: Advice | None,
    drift: Drift,
    stale: Iterable[Source],
    flags: Mapping[str, frozenset[str]],
    curveless: Iterable[str],
    faults: Mapping[str, str],
) -> Iterator[str]:
    yield from (faults[part] for part in sorted(faults))
    if advice is None:
        yield "there is no advice yet"
    elif now >= advice.valid_until:
        yield f"the advice is stale: it expired at {iso(advice.valid_until)}"
    if drift.infeasible:
        yield f"the advice is no longer feasible: {drift.detail}"
    groups = defaultdict(list)
    for source in stale:
        groups[f"stale telemetry from {source.kind}"].append(source.id)
    for well, its in flags.items():
        for flag in its:
            name, _, signal = flag.partition(":")
            groups[f"{_FLAGS.get(name, name).format(signal)} at well"].append(well)
    for well in curveless:
        groups["no curve yet for well"].append(well)
    yield from (f"{what} {_some(names)}" for what, names in sorted(groups.items()))
    conflicts = (
        [notice.text for notice in advice.plan.notices if notice.kind == "override-conflict"]
        if advice
        else []
    )
    yield from conflicts[:_MOST_NAMES]
