"""What a watcher asks of the service when an answer is lost, a job fails, or a week goes by."""

import contextlib
import hashlib
from dataclasses import replace

import pytest

from jishindo import ServiceError
from jishindo_api.watch import journal as journal_module
from jishindo_api.watch.items import level, now, read_file
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.mapping import Mapper
from jishindo_api.watch.service import Service
from tests.api.watching import amakusa, listed, maps
from tests.support import until


@pytest.fixture
def chief(calm, monkeypatch):
    monkeypatch.setenv("JISHINDO_TOKEN", calm.tokens["chief"])
    with Service(calm.url) as service:
        yield service


@pytest.fixture
def journal():
    with contextlib.closing(Journal(None)) as opened:
        opened.add(read_file("report.xml", amakusa()[2].read_bytes(), now()))
        yield opened


def run(service, journal, lowest="3"):
    mapper = Mapper(service, journal, level(lowest), None)
    mapper.meet()
    mapper.regroup()
    until(lambda: mapper.step() or mapper.is_idle)
    return mapper


def test_a_request_whose_answer_was_lost_is_not_a_second_job(chief, journal, monkeypatch):
    def unanswered(*request):
        Service.tell(chief, *request)
        raise ServiceError("Cut off.")

    run(chief, journal, lowest="4")
    assert maps(chief) == []
    with monkeypatch.context() as patch, pytest.raises(ServiceError):
        patch.setattr(chief, "tell", unanswered)
        run(chief, journal)
    journal.add(read_file("superseded.xml", amakusa()[0].read_bytes(), now()))
    mapper = run(chief, journal)
    assert [job["status"] for job in maps(chief)] == ["successful"] and not journal.warnings()
    mapper.tidy()
    assert len(journal.items()) == 2
    monkeypatch.setattr(journal_module, "_KEEP_S", 0)
    mapper.tidy()
    assert journal.items() == [] and journal.notes("order") == {}


def test_a_table_that_fails_the_job_does_not_keep_the_report_from_its_map(calm, chief, journal):
    ((item, _),) = read_file("県.csv", "観測点名,計測震度\n役場,3.0\n".encode(), now())
    journal.add([(replace(item, sha256=hashlib.sha256(b"a,b\n").hexdigest()), b"a,b\n")])
    run(chief, journal)
    (found,) = (each for each in listed(calm.south) if each["jobID"])
    assert (found["report"]["kind"], found["tables"], found["newer"]) == ("VXSE53", [], None)
    assert any(text.en.startswith("No map of") and "県.csv" in text.en for text in journal.warnings())
