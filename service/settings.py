"""Settings, read from WILDCAST_* environment variables."""

import os
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

PREFIX = "WILDCAST_"
_CLIENT_VARIABLES = ("WILDCAST_URL", "WILDCAST_API_KEY")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Settings(BaseSettings):
    """Each of these is described in docs/operations.md."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, allow_inf_nan=False)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=1, le=65535)
    data_dir: Path = Path("wildcast-data")
    workers: int = Field(default_factory=lambda: min(_cores(), 8), ge=1, le=1024)
    database_url: str | None = None
    broker_url: str | None = None
    max_body_mb: float = Field(32, gt=0)
    max_job_seconds: float = Field(7200, gt=0)
    max_queued_jobs: int = Field(10_000, ge=1)
    max_queued_seconds: float = Field(86_400, gt=0)
    requests_per_minute: int = Field(60_000, ge=1)
    lease_seconds: float = Field(15, ge=1)
    retention_days: float | None = Field(None, gt=0)
    webhook_hosts: Annotated[list[str], NoDecode] = []
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("webhook_hosts", mode="before")
    @classmethod
    def _split_hosts(cls, hosts: object) -> object:
        return hosts.lower().replace(",", " ").split() if isinstance(hosts, str) else hosts

    @field_validator("log_level", mode="before")
    @classmethod
    def _any_case(cls, level: object) -> object:
        return level.upper() if isinstance(level, str) else level

    @field_validator("database_url")
    @classmethod
    def _name_driver(cls, url: str | None) -> str | None:
        scheme, _, rest = (url or "").partition("://")
        if scheme in ("postgres", "postgresql", "postgresql+psycopg"):
            return f"postgresql+psycopg://{rest}"
        if url is not None and scheme != "sqlite":
            raise ValueError("must start with postgresql:// or sqlite:///")
        return url

    @field_validator("broker_url")
    @classmethod
    def _require_redis(cls, url: str | None) -> str | None:
        if url is not None and not url.startswith(("redis://", "rediss://", "redis+socket://")):
            raise ValueError("must start with redis:// or rediss://")
        return url

    def data_file(self, name: str) -> Path:
        self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        return self.data_dir.resolve() / name


def unknown_variables() -> list[str]:
    known = [PREFIX + name.upper() for name in Settings.model_fields] + list(_CLIENT_VARIABLES)
    return [name for name in os.environ if name.startswith(PREFIX) and name not in known]


def use_one_thread() -> None:
    """Call before NumPy is imported. Threaded sums would differ with the number of cores."""
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
