"""The ways to install the service, each run outside the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.support.deployment import Api, deployed
from tests.support.servers import eventually

ROOT = Path(__file__).parents[2]
WOLVES = {"model": "michigan-wolf", "years": 21, "replicates": 50_000, "seed": 1}


def assert_runs_the_main_job(api):
    job_id = api.submit("matrix-monte-carlo", **WOLVES)
    assert api.results(job_id)["normal_interval"]["lower"][21] == pytest.approx(662, abs=8)
    assert all(
        api.get(path).is_success
        for path in ("/console/main.js", f"/v1/jobs/{job_id}/results?f=html")
    )


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_main_job(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        subprocess.run([sys.executable, "-m", "build", "--wheel", "-o", tmp_path, ROOT], check=True)
        (package,) = tmp_path.glob("*.whl")
    subprocess.run([sys.executable, "-m", "venv", venv := tmp_path / "venv"], check=True)
    install = [venv / "bin" / "pip", "install", "-q", "-c", ROOT / "requirements.txt", package]
    subprocess.run(install, check=True, cwd=tmp_path)
    with deployed(tmp_path, program=venv / "bin" / "wildcast") as service:
        assert_runs_the_main_job(service.api)
    shutil.rmtree(venv)


@pytest.mark.servers
def test_the_compose_files_own_commands_work(tmp_path):
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    ours = {name: about for name, about in services.items() if "build" in about}
    assert {about["command"][0] for about in ours.values()} == {"wildcast"}
    with deployed(tmp_path, "postgres", start=False) as service:
        for about in ours.values():  # only the addresses differ here
            known = {name for name in service.environment if name.startswith("WILDCAST_")}
            assert {"WILDCAST_DATABASE_URL", "WILDCAST_BROKER_URL"} <= known & set(
                about["environment"]
            )
        service.command(*ours.pop("migrate")["command"][1:])
        key = service.command("keys", "create", "agency").stdout.strip()
        for about in ours.values():
            service.launch(*about["command"][1:])
        eventually(service.is_ready)
        for about in ours.values():
            _, program, *arguments = about["healthcheck"]["test"]
            subprocess.run(
                [Path(sys.executable).with_name(program), *arguments],
                env=service.environment,
                check=True,
            )
        assert_runs_the_main_job(Api(service.url, key))
        for process in service.processes:
            process.terminate()
        assert [process.wait(40) for process in service.processes] == [0, 0, 0]
