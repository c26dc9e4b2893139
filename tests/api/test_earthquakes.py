"""The list of earthquakes, and the watchers' health."""

import pytest

from jishindo.examples import inline
from jishindo.jobs.earthquakes.entries import Entry
from jishindo.jobs.earthquakes.grouping import Grouping
from jishindo.jobs.earthquakes.watchers import Watchers
from tests.support import real, until

TABLE = "name,intensity,pga_gal,lat,lon\n役場,6.0,500,32.78,130.82\n"


def amakusa(kind):
    return next(real("live/xml/2026_amakusa").glob(f"*{kind}*"))


def listed(http, **query):
    return http.get("/earthquakes", params=query).json()["earthquakes"]


def mapped(client, *reports, **inputs):
    return client.submit("shaking-map", {"reports": list(reports), **inputs}).wait(timeout_s=60)


@pytest.fixture
def clean(offices):
    def remove_all():
        for client in offices.clients.values():
            for job in client.jobs(100):
                if job["processID"] == "shaking-map" and offices.clients[job["owner"]] is client:
                    client.job(job["jobID"]).remove()
        offices.job_store().redis.delete("jishindo:cancellations", "jishindo:watchers")

    remove_all()
    yield offices
    remove_all()


def test_the_newest_report_is_shown_and_the_id_outlasts_every_job(clean):
    north = clean.clients["north"]
    stations, regions = mapped(north, amakusa("VXSE53")), mapped(north, amakusa("VXSE51"))
    (found,) = listed(clean.north)
    assert (found["jobID"], found["report"]["kind"]) == (stations.id, "VXSE53")
    assert (found["origin_time"], found["magnitude"]) == ("2026-08-19T07:10:00+09:00", 3.8)
    assert found["headline_ja"] == stations.status()["message_ja"] and found["newer"] is None
    maps = clean.north.get(f"/earthquakes/{found['id']}").json()["maps"]
    assert [each["jobID"] for each in maps] == [regions.id, stations.id]
    stations.remove()
    assert [(each["id"], each["jobID"]) for each in listed(clean.north)] == [(found["id"], regions.id)]
    regions.remove()
    assert listed(clean.north) == [] and clean.north.get(f"/earthquakes/{found['id']}").status_code == 404


def test_only_an_administrator_changes_what_other_tokens_see(clean):
    theirs = mapped(clean.clients["north"], amakusa("VXSE53"))
    theirs.share()
    (own,) = listed(clean.north)
    official = mapped(clean.clients["chief"], amakusa("VXSE51"))
    assert listed(clean.south) == []
    official.share()
    (found,) = listed(clean.south)
    assert found["jobID"] == official.id
    assert [(each["id"], each["jobID"]) for each in listed(clean.north)] == [(found["id"], theirs.id)]
    assert clean.north.get(f"/earthquakes/{own['id']}").json()["id"] == found["id"]
    cancellation = {
        "cancelled": True,
        "earthquake": {"event_id": found["event_id"]},
        "reports": [{"kind": "VXSE53", "time": "2026-08-19T08:00:00+09:00", "cancels": True}],
    }
    assert clean.north.post("/earthquakes", json=cancellation).status_code == 201
    assert listed(clean.north)[0]["cancelled"] and listed(clean.south) == [found]
    clean.chief.post("/earthquakes", json=cancellation)
    (after,) = listed(clean.south)
    assert after["cancelled"] and "取り消し" in after["headline_ja"] and after["id"] == found["id"]


def test_a_drill_stays_out_and_apart_and_a_failed_update_shows(clean):
    real_map = mapped(clean.clients["north"], amakusa("VXSE51"))
    drill = mapped(clean.clients["north"], amakusa("VXSE53"), drill=True)
    (found,) = listed(clean.north)
    assert found["jobID"] == real_map.id
    assert {each["jobID"]: each["drill"] for each in listed(clean.north, drills="true")} == {
        real_map.id: False,
        drill.id: True,
    }
    notice = {
        "earthquake": {"event_id": found["event_id"]},
        "reports": [{"kind": "VXSE53", "time": "2026-08-19T08:00:00+09:00"}],
        "inputs": {"reports": [inline("<Report>")]},
    }
    assert clean.north.post("/earthquakes", json=notice).json()["id"] == found["id"]
    until(lambda: listed(clean.north)[0]["newer"]["status"] == "failed")
    (after,) = listed(clean.north)
    assert after["jobID"] == real_map.id and "壊れて" in after["newer"]["message_ja"]


def test_a_table_without_a_time_is_listed_without_one(clean):
    job = mapped(clean.clients["north"], inline(TABLE))
    assert [(each["jobID"], each["origin_time"]) for each in listed(clean.north)] == [(job.id, None)]


def entry(name, minute, event_id=None, kind="VXSE53", prefecture="熊本県", **more):
    time = f"2026-07-28T16:{minute}:00+09:00"
    return Entry(
        id=name,
        owner="",
        created=time,
        earthquake={"origin_time": time, "event_id": event_id},
        reports=[{"kind": kind, "time": time}] if kind else [],
        prefectures=[prefecture],
        **more,
    )


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        (entry("b", 28, "2", "VXSE51"), True),
        (entry("b", 27, kind=None), True),
        (entry("b", 27, "2"), False),
        (entry("b", 29, "2", "VXSE51"), False),
        (entry("b", 27, kind=None, prefecture="北海道"), False),
        (entry("b", 27, "1", drill=True), False),
        (entry("b", 27, "1", exercise="second"), False),
    ],
)
def test_which_maps_are_of_one_earthquake(other, is_same):
    assert (Grouping([entry("a", 27, "1"), other]).by_id["b"].id == "a") == is_same


def test_a_watcher_that_falls_silent_shows_until_it_is_forgotten(clean):
    def states(http):
        return {each["name"]: each["state"] for each in http.get("/earthquakes").json()["watchers"]}

    clean.chief.put("/watchers/jma", json={})
    clean.north.put("/watchers/own", json={"faults": [["No feed.", "取得できません。"]]})
    assert states(clean.south) == {"jma": "watching"}
    assert states(clean.north) == {"jma": "watching", "own": "stale"}
    assert 'jishindo_watcher_ok{owner="chief",watcher="jma"} 1.0' in clean.south.get("/metrics").text
    watchers = Watchers(clean.job_store())
    heard = watchers.all()[0]
    watchers.save(heard.model_copy(update={"heard_s": heard.heard_s - 61}))
    assert states(clean.south) == {"jma": "stopped"}
    assert 'jishindo_watcher_up{owner="chief",watcher="jma"} 0.0' in clean.south.get("/metrics").text
    assert clean.south.delete("/watchers/jma").status_code == 403
    assert clean.chief.delete("/watchers/jma").status_code == 204 and states(clean.south) == {}


@pytest.mark.parametrize(
    "body",
    [[], {}, {"earthquake": {}}, {"earthquake": {"origin_time": "2026-07-28T16:27"}, "cancelled": True}],
)
def test_a_bad_notice_is_refused(offices, body):
    assert offices.north.post("/earthquakes", json=body).status_code == 400
