"""A plan's setpoints as a spreadsheet."""

import csv
import io
from pathlib import Path

from ..optimizer import Plan
from ..optimizer.files.text import write_text
from ..optimizer.units import LABELS


def as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name as a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@", "\t", "\r")) else name


def write_plan_csv(plan: Plan, path: Path) -> None:
    gas, liquid, out = LABELS[plan.units]["gas"], LABELS[plan.units]["liquid"], io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(
        [
            "network",
            "well",
            "on",
            f"injection ({gas})",
            f"oil ({liquid})",
            f"water ({liquid})",
            f"formation gas ({gas})",
        ]
    )
    for network in plan.networks:
        for well in network.wells:
            rates = (f"{rate:.10g}" for rate in (well.injection, well.oil, well.water, well.gas))
            writer.writerow([as_text(network.id), as_text(well.id), str(well.on).lower(), *rates])
    # Without the byte-order mark, Excel reads names in the machine's legacy code page.
    write_text(path, "\ufeff" * (not out.getvalue().isascii()) + out.getvalue())
