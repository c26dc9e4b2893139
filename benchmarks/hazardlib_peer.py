"""Runs in OpenQuake's environment: `python hazardlib_peer.py WORK.npz MODEL RESULT.npy`. Prints its seconds."""

import sys
import time

import numpy as np
from openquake.hazardlib import geo, gsim, mfd, pmf, site, source, tom
from openquake.hazardlib.calc import filters, hazard_curve
from openquake.hazardlib.scalerel.point import PointMSR
from openquake.hazardlib.sourceconverter import SourceGroup

MODELS = {
    "kanno-shallow": "Kanno2006Shallow",
    "kanno-deep": "Kanno2006Deep",
    "zhao-crustal": "ZhaoEtAl2006Asc",
    "zhao-interface": "ZhaoEtAl2006SInter",
    "zhao-slab": "ZhaoEtAl2006SSlab",
}
REGION = "Active Shallow Crust"
# Its probabilities are single precision, which would blur the low rates over one year.
YEARS = 10


def annual_rates(work, model, points):
    law = mfd.ArbitraryMFD(work["magnitudes"].tolist(), work["rates"].tolist())
    plane, depth = pmf.PMF([(1, geo.NodalPlane(0, 90, 0))]), pmf.PMF([(1, float(work["depth_km"]))])
    sources = [
        source.PointSource(
            str(n),
            "",
            REGION,
            law,
            1,
            PointMSR(),
            1,
            tom.PoissonTOM(YEARS),
            0,
            200,
            geo.Point(lon, lat),
            plane,
            depth,
        )
        for n, (lat, lon) in enumerate(points)
    ]
    sites = site.SiteCollection([site.Site(geo.Point(lon, lat), vs30) for lat, lon, vs30 in work["sites"]])
    levels = {
        f"SA({period:g})" if period else "PGA": work["levels_gal"] / 980.665 for period in work["periods_s"]
    }
    near = filters.SourceFilter(sites, filters.IntegrationDistance.new("1000"))
    start = time.perf_counter()
    curves = hazard_curve.calc_hazard_curves(
        [SourceGroup(REGION, sources)], near, levels, {REGION: model}, truncation_level=99
    )
    return time.perf_counter() - start, -np.log1p(
        -np.stack([curves[name] for name in levels], axis=1).astype(float)
    ) / YEARS


if __name__ == "__main__":
    given, chosen = dict(np.load(sys.argv[1])), gsim.get_available_gsims()[MODELS[sys.argv[2]]]()
    # Its compilation doesn't count.
    annual_rates(given, chosen, given["points"][:2])
    seconds, rates = annual_rates(given, chosen, given["points"])
    np.save(sys.argv[3], rates)
    print(seconds)
