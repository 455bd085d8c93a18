"""The docs' commands and examples, run as they are written."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from gaslift.daemon import Advisor, Config, schemas
from gaslift.optimizer import field_from_dict, load_field
from gaslift.optimizer.files.document import parse_document
from support.services import free_port, program

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_guide_goes_from_a_test_file_to_setpoints_in_mosquitto_sub(tmp_path):
    program("mosquitto_sub")
    shutil.copytree(ROOT / "config/examples", tmp_path / "config/examples")
    # The only change is to the ports, which something else on this machine may be using.
    mqtt, http = free_port(), free_port()
    script = "".join(blocks("guide.md", "sh")).replace("1883", str(mqtt))
    script = script.replace(
        "gaslift init\n", f"gaslift init\nsed -i 's/1883/{mqtt}/; s/9464/{http}/' config.yaml\n"
    )
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with subprocess.Popen(
        ["bash", "-ec", script],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            out = shell.communicate(timeout=200)[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    assert shell.returncode == 0
    assert len(set(re.findall(r"gaslift/pad-1/setpoint/well/(P-0\d) ", out))) == 6
    assert "predicts oil better" in out and "7 believed, 0 not believed, 0 never heard" in out
    assert re.search(r"08:30:\d\dZ +plan .*infeasible", out)
    assert (tmp_path / "trial/network.png").exists()
    assert float(re.search(r'"lift_gas": ([\d.]+)', out)[1]) == pytest.approx(180_000)


def test_the_api_example():
    subprocess.run([sys.executable, "-c", *blocks("api.md", "python")], cwd=ROOT, check=True)


def test_the_yaml_examples():
    field = blocks("field-file.md", "yaml")[0]
    assert field_from_dict(parse_document(field, "example").data).networks
    examples = [
        each
        for page in ("config", "mqtt", "sparkplug", "tags", "opcua")
        for each in blocks(f"{page}.md", "yaml")
    ]
    assert len(examples) >= 7
    for example in examples:
        config = Config.model_validate({"format": 1, "field": "f"} | parse_document(example, "example").data)
        Advisor(load_field(ROOT / "config/field.yaml"), config)


def test_every_config_key_is_documented():
    text, schema = "".join(page.read_text() for page in PAGES), schemas.schema("config")
    keys = {key for part in (schema, *schema["$defs"].values()) for key in part["properties"]}
    assert [key for key in sorted(keys) if not re.search(rf"[`.{{ ]{key}[`:.]", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in {
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            }, anchor
