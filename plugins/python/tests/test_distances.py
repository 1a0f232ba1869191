"""Distances are in metres on the ground in any CRS, and count heights."""

import geopandas
import numpy as np
import pytest
import shapely

import drape

LOCAL_CRS = "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84"


def shore(lon, lat):
    """A wavy line of 10 km, in a projection that is true to the ground at `lon` and `lat`."""
    along = np.linspace(-5000, 5000, 201)
    line = shapely.LineString(np.column_stack([along, 300 * np.sin(along / 450)]))
    return geopandas.GeoSeries([line], crs=LOCAL_CRS.format(lon, lat))


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [
        ("EPSG:6933", 25, 70),
        ("EPSG:3395", 25, 70),
        ("ESRI:54008", 150, 60),
        ("EPSG:4326", 180, -17),
        ("EPSG:3857", 180, -17),
    ],
)
def test_epsilon_is_in_metres_on_the_ground(crs, lon, lat):
    on_ground = shore(lon, lat)
    before = on_ground.to_crs(crs)
    after = drape.simplify(before, epsilon=100)
    deviation = shapely.hausdorff_distance(on_ground[0], after.to_crs(on_ground.crs)[0])
    assert 40 < deviation < 102
    report = drape.check(before, after, epsilon=100)
    assert report.ok
    assert report.deviation == pytest.approx(deviation, rel=0.02)


def test_heights_count_in_their_own_unit_unless_they_are_ignored():
    hill = shapely.LineString([(500_000, 5_200_000, 0), (501_000, 5_200_000, 200), (502_000, 5_200_000, 0)])
    flat = drape.simplify(hill, epsilon=100, ignore_z=True)
    assert drape.simplify(hill, epsilon=100) == hill
    assert len(flat.coords) == 2
    assert drape.check([hill], [flat], epsilon=100).counts["too_far"] == 1
    assert drape.check([hill], [flat], epsilon=100, ignore_z=True).ok
    in_feet = geopandas.GeoSeries([hill], crs="EPSG:32632+6360")
    assert len(drape.simplify(in_feet, epsilon=100)[0].coords) == 2
