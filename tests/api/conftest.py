from contextlib import ExitStack

import pytest

from jishindo import Client
from jishindo_api.tokens import Tokens
from tests.api.watching import maps
from tests.support import Service


@pytest.fixture(scope="session")
def offices(tmp_path_factory):
    """A service with an administrator, two offices and small quotas. With no bulk worker, bulk jobs stay open."""
    folder = tmp_path_factory.mktemp("offices")
    tokens = {name: Tokens(folder).add(name, admin=name == "chief") for name in ("chief", "north", "south")}
    limits = {"JISHINDO_MOST_JOBS": "3", "JISHINDO_TOKEN_JOBS": "2", "JISHINDO_TOKEN_GB": "0.02"}
    with Service(folder, workers=0, **limits) as service, ExitStack() as cleanup:
        service.tokens = tokens
        service.clients = {name: Client(service.url, token=token) for name, token in tokens.items()}
        service.chief, service.north, service.south = (
            cleanup.enter_context(service.http(headers={"Authorization": f"Bearer {token}"}))
            for token in tokens.values()
        )
        yield service


@pytest.fixture
def calm(offices):
    """The offices' service, with no earthquake and no watcher."""

    def remove_all():
        for name, client in offices.clients.items():
            for job in maps(client):
                if job["owner"] == name:
                    client.job(job["jobID"]).remove()
        offices.job_store().redis.delete("jishindo:cancellations", "jishindo:watchers")

    remove_all()
    yield offices
    remove_all()
