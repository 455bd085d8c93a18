"""`gaslift replay`: traffic or a scenario through the daemon's own code."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..optimizer import InputError
from .progress import load_solver
from .sheet_options import column_map

if TYPE_CHECKING:
    from ..simulators.playback import Replay

_CONTROL = dict.fromkeys((*range(32), *range(127, 160)), " ")


def replay(
    file: Annotated[Path, typer.Argument(help="A scenario; or a daemon's config or a field, with TRAFFIC.")],
    traffic: Annotated[
        list[Path] | None, typer.Argument(help="Recordings, or a historian's CSV or xlsx exports.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(help="What a column or tag is, as in 'PT-101=W1.outlet_pressure (barg)' or 'Var=tag'."),
    ] = None,
    zone: Annotated[
        str | None, typer.Option(help="The zone of times that name none, such as Europe/Oslo.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(help="dmy, mdy or ymd, for dates such as 01/02/2026.")
    ] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark, for numbers such as 1,234.")] = None,
    time: Annotated[str | None, typer.Option(help="The column of times, if it has no usual name.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The export's code page, such as cp1251.")] = None,
    good: Annotated[
        list[str] | None, typer.Option(help="A quality mark that means good. May be repeated.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every plan and finding as JSON.")] = False,
) -> None:
    """Run recorded traffic or a scenario again, faster than real time and with the same result each time.

    The exit status is 1 if a scenario's expectation is not met.
    """
    from ..simulators.scenario import run_scenario

    options: dict[str, object] = {
        "columns": column_map(column),
        "time": time,
        "zone": zone,
        "date_order": date_order,
        "decimal": decimal,
        "encoding": encoding,
        "good": good or (),
    }
    if not traffic and any(options.values()):
        raise InputError("the options for an export go with TRAFFIC; a scenario has them under `historian`")
    load_solver()
    if traffic:
        _report(_replay_files(file, traffic, options), as_json)
        return
    result = run_scenario(file)
    _report(result.replay, as_json)
    for failure in result.failures:
        print(f"{file}: {failure}", file=sys.stderr)
    met = result.expectations - len(result.failures)
    print(f"{met} of {result.expectations} expectations met", file=sys.stderr)
    raise typer.Exit(int(bool(result.failures)))


def _replay_files(file: Path, paths: list[Path], options: dict[str, object]) -> "Replay":
    from pydantic import TypeAdapter

    from ..daemon.inputs.topics import Topics
    from ..optimizer.files.document import Document
    from ..simulators.historian import Historian, read_historian
    from ..simulators.playback import replay
    from ..simulators.recording import is_recording, read_recording
    from ..simulators.scenario import in_order, load_site

    site, recordings = load_site(file), [path for path in paths if is_recording(path)]
    streams = [read_recording(path) for path in recordings]
    if exports := [path for path in paths if path not in recordings]:
        historian = Document({"files": exports} | options, "options").validate(TypeAdapter(Historian))
        streams.append(read_historian(historian, site.field, Topics(site.settings.prefix, site.field.name)))
    return replay(site.field, in_order(streams), site.settings)


def _report(result: "Replay", as_json: bool) -> None:
    from ..daemon.outgoing import encode, iso

    if result.messages and not result.used:
        print("None of the messages was used. Are they for this field and prefix?", file=sys.stderr)
    if as_json:
        findings = encode([each._asdict() | {"time": iso(each.time)} for each in result.findings]).decode()
        plans = ",".join(each.payload.decode() for each in result.advice)
        counts = f'"messages":{result.messages},"used":{result.used},"refused":{result.refused}'
        print(f'{{"format":1,{counts},"plans":[{plans}],"findings":{findings}}}')
        return
    lines = [
        (
            each.time,
            each.kind,
            " ".join(filter(None, (each.well, each.what))) + (f": {each.detail}" if each.detail else ""),
        )
        for each in result.findings
    ]
    for advice in result.advice:
        plan = advice.plan
        gap = "no bound" if plan.gap is None else f"gap {plan.gap:.4%}"
        cause = f"{advice.trigger}: {advice.detail}"
        text = f"value {plan.objective:,.0f}, {gap}, {len(plan.changes)} moves; {cause}"
        lines.append((advice.time, f"plan {advice.sequence}", text))
    for time, kind, text in sorted(lines, key=lambda line: line[0]):
        print(f"{iso(time)[:19]}Z  {kind:<9} {text.translate(_CONTROL)}")
    seconds = result.end - result.start
    print(
        f"Used {result.used:,} readings, tests and orders over {seconds:,.0f} s, refused {result.refused:,}, "
        f"and made {len(result.advice)} plans"
    )
