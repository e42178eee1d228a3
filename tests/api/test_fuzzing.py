import subprocess

import pytest

from tests.support.deployment import WILDCAST, deployed

CHECKS = (
    "not_a_server_error,status_code_conformance,"
    "content_type_conformance,response_schema_conformance"
)


@pytest.mark.slow
def test_schemathesis_finds_no_500_and_no_answer_outside_the_schema(setup, tmp_path):
    with deployed(tmp_path, setup, workers=1, max_job_seconds=5) as service:
        options = [
            "--seed",
            "1",
            "--max-examples",
            "15",
            "--checks",
            CHECKS,
            "--generation-database",
            "none",
        ]
        options += [
            "--phases",
            "examples,fuzzing",
            "--suppress-health-check",
            "all",
            "--request-timeout",
            "120",
        ]
        command = [
            WILDCAST.with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            *options,
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=1500)
    assert done.returncode == 0, done.stdout[-8000:]
    assert '"ERROR"' not in service.log.read_text()
