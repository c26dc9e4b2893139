"""Names in Latin letters."""

import re

from jishindo.places.outlines import PREFECTURES, outlines
from jishindo.places.romanised import romanised, romanised_names
from tests.shaking_cases import KUMAMOTO_2026, live

ENDINGS = {"市": "shi", "区": "ku", "町": "machi|cho", "村": "mura|son"}


def test_every_municipality_has_a_name_that_ends_as_its_kind_does():
    assert list(romanised_names()) == PREFECTURES
    for prefecture, name in outlines().areas["area_prefecture", "area_name"].rows():
        assert re.fullmatch(f"[A-Z][a-z]+-({ENDINGS[name[-1]]})", romanised(prefecture, name)), name


def test_a_reading_goes_by_the_prefecture_and_is_never_guessed():
    assert (romanised("山形県", "朝日町"), romanised("三重県", "朝日町")) == ("Asahi-machi", "Asahi-cho")
    assert (romanised("熊本県", "松橋町"), romanised(None, "益城町")) == ("松橋町", "益城町")
    assert romanised("熊本県") == "Kumamoto"


def test_the_names_against_jmas():
    rows = live(KUMAMOTO_2026)[1]["prefecture", "municipality", "municipality_en"].unique().rows()
    pairs = [(romanised(*place), theirs) for *place, theirs in rows if romanised(*place).isascii()]
    differing = {theirs for ours, theirs in pairs if ours.replace("-", "") != theirs.replace("-", "")}
    # JMA's two are not in Hepburn's spelling.
    assert len(pairs) > 400 and differing == {"Minami-kyusyu-shi", "Nisino-omote-shi"}
