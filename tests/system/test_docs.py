"""The docs' examples, run as they are written."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.settings import Settings

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = {
    f"{page.stem}-{number}-{language}": (language, code)
    for page in PAGES
    for number, (language, code) in enumerate(
        re.findall(r"```(sh|python)\n(.*?)```", page.read_text("utf-8"), re.S)
    )
}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if "README" in n else pytest.mark.slow) for n in EXAMPLES]
)
def test_an_example_runs(service, tmp_path, name):
    language, code = EXAMPLES[name]
    if "jq" in code and not shutil.which("jq"):
        pytest.skip("This example needs jq.")
    code = code.replace("http://127.0.0.1:8000", service.url).replace(
        ".venv/bin/wildcast", str(service.program)
    )
    command = (
        ["bash", "-euo", "pipefail", "-c", code]
        if language == "sh"
        else [sys.executable, "-c", code]
    )
    environment = service.environment | {"NO_PROXY": "127.0.0.1", "no_proxy": "127.0.0.1"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "null" not in done.stdout
    if name.startswith("README"):
        assert re.search("^> (.*)", PAGES[0].read_text("utf-8"), re.M)[1] in done.stderr


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path
            assert target.exists(), f"{page.name}: {path}"
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else [""]
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (
                f"{page.name}: {anchor}"
            )


def test_every_setting_is_documented():
    documented = re.findall(
        r"^\| `WILDCAST_(\w+)`", (ROOT / "docs" / "operations.md").read_text("utf-8"), re.M
    )
    assert documented and {name.lower() for name in documented} == set(Settings.model_fields)
