"""The broker. A message holds only a chunk's id, so losing or repeating one loses nothing."""

import hashlib
import logging
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from queue import Empty
from typing import Any

from celery import Celery
from kombu.transport import TRANSPORT_ALIASES
from kombu.transport.sqlalchemy import Channel, Transport

from service.settings import Settings

TASK = "wildcast.run_chunk"
QUEUE = "wildcast"
_log = logging.getLogger(__name__)


class PeekingChannel(Channel):
    def _get(self, queue: str, timeout: float | None = None) -> Any:
        # kombu takes the write lock and builds two ORM queries just to find the queue empty.
        peek = "SELECT 1 FROM kombu_message WHERE visible LIMIT 1"
        if not self.session.connection().exec_driver_sql(peek).all():
            raise Empty
        return super()._get(queue)


class PromptTransport(Transport):
    """kombu's SQL transport polls once a second, and refuses the option that would change that."""

    Channel = PeekingChannel
    polling_interval = 0.05

    def drain_events(self, connection: Any, timeout: float | None = None, **_: Any) -> None:
        # A worker notices that it should stop only between these calls.
        super().drain_events(connection, timeout=min(timeout or 0.25, 0.25))


TRANSPORT_ALIASES["sqla"] = f"{__name__}:PromptTransport"


class Broker:
    def __init__(self, settings: Settings) -> None:
        self.file = None if settings.broker_url else settings.data_file("broker.db")
        url = settings.broker_url
        options: dict[str, Any] = {"socket_timeout": 5, "socket_connect_timeout": 2}
        if self.file:
            # The URL only names the engine, so that no character of the path needs escaping.
            url = f"sqla+sqlite:///{hashlib.sha256(bytes(self.file)).hexdigest()}"
            options = {"creator": self._connect}
        self.celery = Celery("wildcast", set_as_current=False, fixups=[])
        self.celery.conf.update(
            broker_url=url,
            broker_transport_options=options,
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            task_default_queue=QUEUE,
            task_ignore_result=True,
            task_acks_late=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            worker_cancel_long_running_tasks_on_connection_loss=False,
        )

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(str(self.file), timeout=30, check_same_thread=False)
        connection.execute("PRAGMA synchronous = NORMAL")
        return connection

    def prepare(self) -> None:
        """Create the embedded broker's tables, which its users would otherwise race to do."""
        if self.file:
            with closing(self._connect()) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            self.depth()

    def publish(self, chunk_ids: Iterable[int]) -> None:
        """Send what can be sent. The sweeper finds any chunk whose message never arrived."""
        try:
            for chunk_id in chunk_ids:
                with self.celery.producer_or_acquire() as producer:
                    producer.connection.ensure_connection(max_retries=0)
                    self.celery.send_task(TASK, (chunk_id,), producer=producer, retry=False)
        except Exception as error:
            _log.warning("The broker is unreachable; the sweeper will publish later: %s", error)

    def depth(self) -> int | None:
        """Return the number of messages waiting, or None if the broker is unreachable."""
        try:
            with self.celery.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                channel: Any = connection.default_channel
                return int(channel.queue_declare(QUEUE).message_count)
        except Exception as error:
            _log.warning("The broker is unreachable: %s", error)
            return None

    def prune(self) -> None:
        """Delete delivered messages, which kombu's SQL transport keeps for ever."""
        if self.file:
            with closing(self._connect()) as connection, connection:
                connection.execute("DELETE FROM kombu_message WHERE NOT visible")
