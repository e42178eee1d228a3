from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select, update

from service.store import jobs, owned, tables
from service.webhook_hosts import refusal
from tests.support.receiver import receiver
from workers.delivery import RETRY_SECONDS, deliver


def announce(database, url):
    with database.writing() as connection:
        owned.add(
            connection,
            tables.webhooks,
            "o",
            url=url,
            secret="whsec_c2VjcmV0",
            events=["job.failed"],
        )
        for owner, status in (("o", "failed"), ("o", "dismissed"), ("someone else", "failed")):
            jobs.finish(
                connection, jobs.add(connection, jobs.NewJob(owner, "sweep")).number, status, ""
            )


def make_due(database):
    """Return the only delivery, as it was."""
    with database.writing() as connection:
        delivery = connection.execute(select(tables.deliveries)).one()
        connection.execute(update(tables.deliveries).values(due=0))
    return delivery


def test_several_senders_send_once(store):
    settings, database, _ = store
    with receiver() as server, ThreadPoolExecutor(4) as pool:
        announce(database, server.url)
        list(pool.map(lambda _: deliver(database, settings), range(4)))
    assert (len(server.received), make_due(database).state) == (1, "delivered")


def test_redirects_are_not_followed_and_retries_back_off_until_they_end(store):
    settings, database, _ = store
    with receiver(*[307] * 20) as server:
        announce(database, server.url)
        history = []
        for _ in range(len(RETRY_SECONDS) + 2):
            deliver(database, settings)
            history.append(make_due(database))
    assert [path for path, _, _ in server.received] == ["/hook"] * (len(RETRY_SECONDS) + 1)
    assert history[-1].state == "failed"
    assert history[0].due < history[3].due - 200 < history[6].due - 20_000


def test_a_host_that_is_no_longer_allowed_gets_nothing(store):
    settings, database, _ = store
    with receiver() as server:
        announce(database, server.url)
        deliver(database, settings.model_copy(update={"webhook_hosts": []}))
    assert not server.received
    assert "not allowed" in make_due(database).attempts[0]["error"]


@pytest.mark.parametrize(
    ("url", "allowed"),
    [
        ("https://hooks.example/a", True),
        ("https://HOOKS.example:8443/a", True),
        ("http://one-port.example:81/", True),
        ("http://one-port.example/", False),
        ("https://hooks.example.other.example/", False),
        ("https://hooks.example@other.example/", False),
        ("https://other.example/#@hooks.example", False),
        ("ftp://hooks.example/", False),
        ("https://hooks.example:port/", False),
    ],
)
def test_which_urls_are_allowed(url, allowed):
    assert (refusal(url, ["hooks.example", "one-port.example:81"]) is None) == allowed
