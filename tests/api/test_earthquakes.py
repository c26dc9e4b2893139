"""The list of earthquakes, and the watchers' health."""

import pytest

from jishindo.examples import inline
from jishindo.jobs.earthquakes.entries import Entry
from jishindo.jobs.earthquakes.grouping import Grouping
from jishindo.jobs.earthquakes.watchers import Watchers
from tests.api.watching import amakusa, listed
from tests.support import until

TABLE = "name,intensity,pga_gal,lat,lon\n役場,6.0,500,32.78,130.82\n"


def mapped(client, *reports, **inputs):
    return client.submit("shaking-map", {"reports": list(reports), **inputs}).wait(timeout_s=60)


def test_the_newest_report_is_shown_and_the_id_outlasts_every_job(calm):
    north = calm.clients["north"]
    stations, regions = mapped(north, amakusa()[2]), mapped(north, amakusa()[0])
    (found,) = listed(calm.north)
    assert (found["jobID"], found["report"]["kind"]) == (stations.id, "VXSE53")
    assert (found["origin_time"], found["magnitude"]) == ("2026-08-19T07:10:00+09:00", 3.8)
    assert found["headline_ja"] == stations.status()["message_ja"] and found["newer"] is None
    maps = calm.north.get(f"/earthquakes/{found['id']}").json()["maps"]
    assert [each["jobID"] for each in maps] == [regions.id, stations.id]
    assert listed(calm.north, jobID=regions.id) == [found] and listed(calm.north, jobID="other") == []
    stations.remove()
    assert [(each["id"], each["jobID"]) for each in listed(calm.north)] == [(found["id"], regions.id)]
    regions.remove()
    assert listed(calm.north) == [] and calm.north.get(f"/earthquakes/{found['id']}").status_code == 404


def test_only_an_administrator_changes_what_other_tokens_see(calm):
    theirs = mapped(calm.clients["north"], amakusa()[2])
    theirs.share()
    (own,) = listed(calm.north)
    official = mapped(calm.clients["chief"], amakusa()[0])
    assert listed(calm.south) == []
    official.share()
    (found,) = listed(calm.south)
    assert found["jobID"] == official.id
    assert [(each["id"], each["jobID"]) for each in listed(calm.north)] == [(found["id"], theirs.id)]
    assert calm.north.get(f"/earthquakes/{own['id']}").json()["id"] == found["id"]
    cancellation = {
        "cancelled": True,
        "earthquake": {"event_id": found["event_id"]},
        "reports": [{"kind": "VXSE53", "time": "2026-08-19T08:00:00+09:00", "cancels": True}],
    }
    assert calm.north.post("/earthquakes", json=cancellation).status_code == 201
    assert listed(calm.north)[0]["cancelled"] and listed(calm.south) == [found]
    calm.chief.post("/earthquakes", json=cancellation)
    (after,) = listed(calm.south)
    assert after["cancelled"] and "取り消し" in after["headline_ja"] and after["id"] == found["id"]


def test_a_drill_stays_out_and_apart_and_a_failed_update_shows(calm):
    real_map = mapped(calm.clients["north"], amakusa()[0])
    drill = mapped(calm.clients["north"], amakusa()[2], drill=True)
    (found,) = listed(calm.north)
    assert found["jobID"] == real_map.id
    assert {each["jobID"]: each["drill"] for each in listed(calm.north, drills="true")} == {
        real_map.id: False,
        drill.id: True,
    }
    notice = {
        "earthquake": {"event_id": found["event_id"]},
        "reports": [{"kind": "VXSE53", "time": "2026-08-19T08:00:00+09:00"}],
        "inputs": {"reports": [inline("<Report>")]},
    }
    assert calm.north.post("/earthquakes", json=notice).json()["id"] == found["id"]
    until(lambda: listed(calm.north)[0]["newer"]["status"] == "failed")
    (after,) = listed(calm.north)
    assert after["jobID"] == real_map.id and "壊れて" in after["newer"]["message_ja"]


def test_a_table_without_a_time_is_listed_without_one(calm):
    job = mapped(calm.clients["north"], inline(TABLE))
    assert [(each["jobID"], each["origin_time"]) for each in listed(calm.north)] == [(job.id, None)]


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


def test_a_watcher_that_falls_silent_shows_until_it_is_forgotten(calm):
    def states(http):
        return {each["name"]: each["state"] for each in http.get("/earthquakes").json()["watchers"]}

    calm.chief.put("/watchers/jma", json={})
    calm.north.put("/watchers/own", json={"faults": [["No feed.", "取得できません。"]]})
    assert states(calm.south) == {"jma": "watching"}
    assert states(calm.north) == {"jma": "watching", "own": "stale"}
    assert 'jishindo_watcher_ok{owner="chief",watcher="jma"} 1.0' in calm.south.get("/metrics").text
    watchers = Watchers(calm.job_store())
    heard = watchers.all()[0]
    watchers.save(heard.model_copy(update={"heard_s": heard.heard_s - 61}))
    assert states(calm.south) == {"jma": "stopped"}
    assert 'jishindo_watcher_up{owner="chief",watcher="jma"} 0.0' in calm.south.get("/metrics").text
    assert calm.south.delete("/watchers/jma").status_code == 403
    assert calm.chief.delete("/watchers/jma").status_code == 204 and states(calm.south) == {}


@pytest.mark.parametrize(
    "body",
    [[], {}, {"earthquake": {}}, {"earthquake": {"origin_time": "2026-07-28T16:27"}, "cancelled": True}],
)
def test_a_bad_notice_is_refused(offices, body):
    assert offices.north.post("/earthquakes", json=body).status_code == 400
