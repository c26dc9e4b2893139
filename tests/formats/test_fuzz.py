"""Damaged files give a result or a clear error, and no request gives a 500. JISHINDO_TEST_FUZZ multiplies the rounds."""

import gzip
import io
import os
import random
import re
import subprocess
import sys
import tarfile
import zipfile

import pytest
import xlsxwriter

from jishindo.errors import InputError
from jishindo.examples import made_up
from jishindo.formats.archives import archive
from jishindo.formats.hazard import catalog
from jishindo.formats.hazard import tables as hazard_tables
from jishindo.formats.model_file import read_model
from jishindo.formats.records import Assumed, read_channels
from jishindo.formats.stations import directory as station_directory
from jishindo.formats.stations import layout as station_layout
from jishindo.formats.stations.table import read_station_table
from jishindo.formats.waves import scenario_sites
from jishindo.formats.waves import tables as wave_tables
from jishindo.formats.waves.library import read_library
from jishindo.models.kanno_2006 import Kanno
from jishindo.places.locate import locate, name_areas
from jishindo.processes.green_synthesis.stations import GreenModel
from jishindo.processes.site_estimate.steps import SiteModel
from tests.formats.test_saved_tables import COPIED, titled, two_parts
from tests.formats.test_station_tables import LAYOUTS, event
from tests.formats.test_workbooks import WORKBOOKS, cells_of, html
from tests.record_samples import WAYS
from tests.stored import model_files
from tests.support import DEMO, Service

ROUNDS = int(os.environ.get("JISHINDO_TEST_FUZZ", 1))
ODD = [
    b"",
    b"0",
    b"-1",
    b"1e999",
    b"1e-320",
    b"nan",
    b"inf",
    b"9" * 25,
    b"99999",
    b'"',
    b"\0",
    b"\xff",
    b"\n",
    b",",
    b"null",
    b"[]",
    "１".encode(),
    "²".encode(),
]


def damaged(data, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(min(len(data), chance.choice([200, 1000, len(data)])) or 1)
        end = at + chance.choice([1, 1, 8, 100])
        number = re.compile(rb"-?[0-9][0-9.]*").search(data, at)
        at, end, piece = chance.choice(
            [
                (at, at + 1, chance.randbytes(1)),
                (at, end, chance.choice(ODD)),
                (at, end, data[at:end] * 3),
                (at, len(data), b""),
                *[(*(number.span() if number else (at, end)), chance.choice(ODD))] * 4,
            ]
        )
        data = data[:at] + piece + data[end:]
    return data


def damaged_inside(data, chance):
    """A zip's checksums would stop the damage before it reached our readers."""
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(stream := io.BytesIO(), "w") as target:
        victim = chance.choice(
            [
                name
                for name in source.namelist()
                if re.search("sheet|shared|styles|workbook|content|model|csv", name)
            ]
            or source.namelist()
        )
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), chance) if name == victim else source.read(name))
    return stream.getvalue()


def workbook():
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(
            [("name", "intensity", "pga_gal", "municipality"), ("a", 6.1, 500), ("b", 5.2, 300)]
        ):
            sheet.write_row(number, 0, row)
        sheet.merge_range(1, 3, 2, 3, "益城町")
    return stream.getvalue()


def tarred(name, data):
    entry = tarfile.TarInfo(name)
    entry.size = len(data)
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as bundle:
        bundle.addfile(entry, io.BytesIO(data))
    return stream.getvalue()


def streamed(reader, *arguments):
    return lambda path: reader(path.name, io.BytesIO(path.read_bytes()), *arguments)


def tables():
    bulletin = event("2016041601250547", (7414031, 67, "08991"), (7414130, 66, "09040"))
    return [
        *LAYOUTS.values(),
        DEMO.read_bytes(),
        workbook(),
        bulletin,
        gzip.compress(DEMO.read_bytes(), mtime=0),
        tarred("t.csv", DEMO.read_bytes()),
    ]


def saved_tables():
    reports = two_parts(
        "報,発生日時,市町村コード", "第1報,2016/4/14 21:26,434434", "第2報,R6.1.1 16:10,12203"
    )
    return [*COPIED.values(), reports, titled("前震 4月14日21時26分", "本震 4月16日1時25分")]


def documents():
    cells = cells_of(
        [("市町村", "name", "intensity", "pga_gal"), ("益城町", "a", 6.1, 500), ("", "b", 5.2, 300)]
    )
    return [write(cells, struck={(2, 2)}, hidden=[1], merges=[(1, 2, 0)]) for write in (*WORKBOOKS, html)]


def placed(path):
    name_areas(locate(read_station_table(path.name, io.BytesIO(path.read_bytes()), unmeasured=True).sites))


def model(process):
    return [model_files(process)[-1].read_bytes()]


MEDIANS = "period_s,magnitude,distance_km,median_gal,sigma_ln\n" + "".join(
    f"0.5,{m},{r},{m * 900 / r},0.6\n" for m in (5, 8) for r in (10, 300)
)
FACTORS = (
    "period_s,m1,m2,m3,m4,m5,d1,d2,d3,d4,d5,g1,g2,sigma_ln\n0.5,0.1,0.2,0.3,0.6,1,6,3,2,1.5,1,100,120,0.6\n"
)
COUNTS = "distance_class,magnitude_class,count,years\n" + "".join(
    f"{d},{m},{d + m},100\n" for d in range(1, 6) for m in range(1, 6)
)
READERS = {
    "station table": (streamed(read_station_table, None, None), tables),
    "saved table": (placed, saved_tables),
    "document": (streamed(read_station_table), documents),
    "preview": (streamed(station_layout.preview, None), tables),
    "directory": (
        streamed(station_directory.read_directory),
        lambda: [
            "code,name,lat,lon\n1,a,35,139\n2,b,36,140\n",
            '[{"code":"1","name":"a","lat":"35.1","lon":139}]',
            "1000000\t石狩市花川\t4310\t14119\t199604011200\t\n",
        ],
    ),
    "record": (
        lambda path: read_channels(path.name, path.read_bytes(), Assumed(0.01, 1)),
        lambda: [
            next(iter(way.values())) for way in WAYS.values() if not archive.kind(next(iter(way.values())))
        ],
    ),
    "catalogue": (
        streamed(catalog.read_catalog),
        lambda: [
            "\n".join(made_up.catalog().splitlines()[:12]),
            event("2016041601250547", (7414031, 67, "08991")),
        ],
    ),
    "hazard sites": (
        streamed(hazard_tables.read_sites, Kanno([0]), True),
        lambda: ["name,lat,lon,vs30_m_s\na,35,139,300\nb,36,140,\n"],
    ),
    "ground map": (
        streamed(hazard_tables.read_ground_map, Kanno([0])),
        lambda: ["mesh_code,vs30_m_s\n53394611,200\n53394612,300\n"],
    ),
    "sources": (
        streamed(hazard_tables.read_sources, []),
        lambda: ["lat,lon,depth_km,magnitude,annual_rate,tectonic\n35,139,10,7,0.001,slab\n"],
    ),
    "counts": (streamed(hazard_tables.read_counts), lambda: [COUNTS]),
    "ground motion": (streamed(hazard_tables.read_ground_motion, None), lambda: [MEDIANS, FACTORS]),
    "scenario sites": (
        streamed(scenario_sites.read_sites, [35, 139], []),
        lambda: ["name,distance_km\na,10\nb,20\n", "name,lat,lon\na,35.2,139\n"],
    ),
    "target": (
        streamed(wave_tables.read_target, None, None),
        lambda: ["period_s,sa_gal\n0.1,800\n0.5,900\n2,200\n"],
    ),
    "parameters": (
        streamed(wave_tables.read_parameters),
        lambda: ["frequency_hz,alpha_m,t_p_s,t_s_s\n0.5,10,4,0\n5,20,3,0\n"],
    ),
    "site model": (streamed(read_model, "site-model-fit", SiteModel), lambda: model("site-model-fit")),
    "green model": (
        streamed(read_model, "green-function-fit", GreenModel),
        lambda: model("green-function-fit"),
    ),
    "library": (lambda path: read_library(path.name, path), lambda: model("wave-library")),
}


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_reads_or_explains(reader, tmp_path):
    read, samples = READERS[reader]
    samples, path = (
        [each.encode() if isinstance(each, str) else each for each in samples()],
        tmp_path / "file",
    )
    for sample in samples:
        path.write_bytes(sample)
        read(path)
    for seed in range(40 * ROUNDS):
        sample = (chance := random.Random(seed)).choice(samples)
        path.write_bytes(
            (damaged_inside if sample.startswith(b"PK") and seed % 3 else damaged)(sample, chance)
        )
        try:
            read(path)
        except InputError as error:
            assert error.text.en and error.text.ja


def test_a_knet_header_whose_first_label_is_damaged():
    content = next(iter(made_up.knet_set(made_up.quake()).values()))
    (channel,) = read_channels(
        "a.NS", content.replace(b"Origin Time  ", b"Origin Time x", 1), Assumed(None, None)
    )
    assert channel.origin.event_time is None


def test_a_workbook_that_would_unpack_to_gigabytes_is_refused_unread():
    data = bytearray(workbook())
    # The size of its first member, in the zip's directory.
    at = data.index(b"PK\1\2") + 24
    data[at : at + 4] = (3 << 30).to_bytes(4, "little")
    with pytest.raises(InputError, match="over 2 GiB"):
        read_station_table("t.xlsx", io.BytesIO(data))


def test_member_names_cannot_leave_their_folder(service, tmp_path):
    target = tmp_path / "escaped"
    for name in (str(target), "../" * 12 + str(target)[1:]):
        (tmp_path / "table.tar").write_bytes(tarred(name, DEMO.read_bytes()))
        assert service.run("site-estimate", table=tmp_path / "table.tar").summary()["rows"]["used"] == 12
    assert not target.exists()


@pytest.mark.slow
def test_schemathesis(tmp_path):
    # With no bulk worker, as it submits whatever the schema allows.
    with Service(tmp_path / "data", workers=0) as service:
        # Not content types: gunicorn itself refuses an over-long address, in HTML.
        checks = "not_a_server_error,response_schema_conformance"
        options = [
            f"--checks={checks}",
            f"--max-examples={5 * ROUNDS}",
            "--seed=1",
            "--exclude-path=/health",
            "--phases=examples,fuzzing" + ",coverage" * (ROUNDS > 1),
        ]
        done = subprocess.run(
            [
                sys.executable,
                "-m",
                "schemathesis.cli",
                "run",
                f"{service.url}/openapi.json",
                *options,
                "--suppress-health-check=all",
            ],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
    assert done.returncode == 0 and "passed" in done.stdout, done.stdout + done.stderr
