"""A small HTTP client: submit a job, follow it, and fetch its results."""

import time
import uuid
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import httpx

_PATIENCE_SECONDS = 120


class ServiceError(Exception):
    """The service refused a request, or the job did not succeed."""


def _complaint(answer: httpx.Response) -> str:
    if "problem+json" not in answer.headers.get("content-type", ""):
        return f"{answer.request.url} answered {answer.status_code}."
    problem = answer.json()
    places = [f"{fault['pointer']}: {fault['detail']}" for fault in problem.get("errors", [])]
    return "\n".join(places or [problem["detail"]])


class Client:
    def __init__(self, url: str, key: str | None = None) -> None:
        is_local = httpx.URL(url).host in ("127.0.0.1", "localhost", "::1")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        timeout = httpx.Timeout(300, connect=10)
        self._http = httpx.Client(
            base_url=url, headers=headers, timeout=timeout, trust_env=not is_local
        )
        self._was_reached = False

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Ride out a restart or a rate limit. Every request made here is safe to repeat."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                answer = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                if not self._was_reached or time.monotonic() > deadline:
                    raise ServiceError(f"No answer from {self._http.base_url}: {error}") from None
                time.sleep(1)
                continue
            self._was_reached = True
            if answer.is_success:
                return answer
            wait = answer.headers.get("retry-after", "")
            if not wait.isdigit() or time.monotonic() + int(wait) > deadline:
                raise ServiceError(_complaint(answer))
            time.sleep(int(wait))

    def submit(self, process: str, body: dict[str, Any]) -> str:
        """Start a process, and return its job's id."""
        path, headers = (
            f"/v1/processes/{quote(process, safe='')}/execution",
            {"Idempotency-Key": str(uuid.uuid4())},
        )
        return (
            self._send("POST", path, json=body, headers=headers)
            .headers["location"]
            .rpartition("/")[2]
        )

    def follow(self, job_id: str, on_progress: Callable[[int], object]) -> dict[str, Any]:
        while True:
            job: dict[str, Any] = self._send(
                "GET", f"/v1/jobs/{job_id}", params={"wait": 0.5}
            ).json()
            on_progress(job["progress"])
            if job["status"] == "successful":
                return job
            if job["status"] in ("failed", "dismissed"):
                raise ServiceError(f"Job {job_id} is {job['status']}: {job['message']}")

    def results(self, job_id: str, form: str = "json") -> httpx.Response:
        return self._send("GET", f"/v1/jobs/{job_id}/results", params={"f": form})
