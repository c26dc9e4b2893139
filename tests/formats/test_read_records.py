"""`jishindo.read_records`."""

import dataclasses

import pytest

import jishindo
from tests.record_samples import KNET, NS, WAVES, WAYS, is_right
from tests.waves import plain


def written(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    return [folder / name for name in files]


@pytest.mark.parametrize("way", ["K-NET", "deep", "bzip2 zip"])
def test_files_folders_and_archives(tmp_path, way):
    paths = written(tmp_path, WAYS[way])
    for given in (paths, map(str, paths), tmp_path, str(tmp_path)):
        (record,) = jishindo.read_records(given)
        assert is_right(record)
        assert (record.station, record.sensor, record.components) == ("TST001", "surface", ("ns", "ew", "ud"))
    with pytest.raises(dataclasses.FrozenInstanceError):
        record.dt_s = 1


def test_files_of_one_name_in_two_folders_stay_apart(tmp_path):
    paths = written(tmp_path, {f"{n}/w.csv": plain(*n * WAVES) for n in (1, 2)})
    assert [is_right(record, n * WAVES) for n, record in enumerate(jishindo.read_records(paths), 1)] == [
        True
    ] * 2


def test_the_step_and_the_unit_of_a_bare_file(tmp_path):
    (path,) = written(tmp_path, {"bare.txt": plain(NS / 100, head=None, dt_s=None)})
    assert is_right(*jishindo.read_records(path, dt_s=0.02, unit="m/s²"), NS, 0.02)
    for given, cause in (
        ({"unit": "gal"}, "bare.txt: .*`dt_s`"),
        ({"dt_s": 0.01}, "bare.txt: .*`unit`"),
        ({"dt_s": 100, "unit": "gal"}, "`dt_s` must be"),
        ({"dt_s": 0.01, "unit": "kine"}, "`unit` must be"),
    ):
        with pytest.raises(ValueError, match=cause):
            jishindo.read_records(path, **given)


def test_nothing_is_dropped_in_silence(tmp_path):
    written(tmp_path, KNET | {"memo.txt": b"hello"})
    with pytest.warns(UserWarning, match="memo.txt: unknown format"):
        assert len(jishindo.read_records(tmp_path)) == 1
    with pytest.raises(ValueError, match=r"there is no file .*absent"):
        jishindo.read_records([tmp_path, tmp_path / "absent"])
