"""Tests of `drape.clean` and `drape.check`. GEOS, through shapely, verifies the results."""

from itertools import combinations

import geopandas
import numpy as np
import pytest
import shapely
from shapely import box

import drape
from maps import coverage, dirty


@pytest.mark.parametrize("kind", ["shrunk", "shifted", "woven"])
def test_a_dirty_coverage_becomes_valid_and_moves_no_further_than_snap(kind):
    for seed in range(8):
        before = dirty(seed, kind)
        after, repairs = drape.clean(before, 0.5, return_repairs=True)
        assert shapely.is_valid(after).all()
        assert shapely.coverage_is_valid(after)
        # A crack would lengthen the outline, which is 3,600 m plus a little for the jitter.
        whole = shapely.union_all(after)
        assert whole.geom_type == "Polygon"
        assert not whole.interiors
        assert whole.length < 3606
        assert shapely.hausdorff_distance(before, after).max() <= 0.5
        assert (repairs.gaps_left, repairs.overlaps_left) == (0, 0)
        assert drape.check(after).ok


def test_a_sound_coverage_is_left_alone():
    before = coverage(0)
    after, repairs = drape.clean(before, 20, return_repairs=True)
    assert repairs.changed == []
    assert all(old is new for old, new in zip(before, after, strict=True))


@pytest.mark.filterwarnings("ignore:no area is left")
@pytest.mark.parametrize("on_grid", [True, False])
def test_any_tangle_becomes_a_valid_coverage_of_the_same_ground(on_grid):
    for seed in range(300):
        rng = np.random.default_rng(seed)
        corners = rng.uniform(0, 8, (rng.integers(1, 6), rng.integers(3, 9), 2))
        before = shapely.polygons(corners.round() if on_grid else corners)
        valid = drape.clean(before)
        assert shapely.is_valid(valid).all(), seed
        for old, new in zip(before, valid, strict=True):
            assert not old.is_valid or old.symmetric_difference(new).area < 1e-8, seed
        for snap in (0, 0.7):
            after = drape.clean(before, snap, overlaps="all")
            assert shapely.is_valid(after).all(), seed
            assert all(shapely.relate_pattern(*pair, "F********") for pair in combinations(after, 2)), seed
            # Where a hole touches its shell, GEOS mistakes an edge leaving that point for an overlap.
            has_holes = shapely.get_num_interior_rings(shapely.get_parts(after)).any()
            assert has_holes or shapely.coverage_is_valid(after), seed
            assert snap or shapely.area(after).sum() == pytest.approx(shapely.union_all(valid).area, abs=1e-8), seed


def test_rings_are_made_valid_with_their_z():
    eight = shapely.from_wkt("POLYGON Z ((0 0 0, 10 10 20, 10 0 20, 0 10 0, 0 0 0))")
    lobes = drape.clean(eight)
    assert lobes.is_valid
    assert lobes.area == 50
    assert all(z == 2 * x for x, _, z in shapely.get_coordinates(lobes, include_z=True))
    stray_hole = shapely.Polygon(box(0, 0, 4, 4).exterior, [box(5, 0, 6, 1).exterior])
    assert drape.clean(stray_hole).equals(box(0, 0, 4, 4) | box(5, 0, 6, 1))


def test_a_building_keeps_its_walls_as_one_geometry_or_as_many():
    corners = [(0, 0), (10, 0), (10, 8), (0, 8)]
    sides = zip(corners, corners[1:] + corners[:1], strict=True)
    faces = [shapely.Polygon([(*a, 0), (*b, 0), (*b, 6), (*a, 6)]) for a, b in sides]
    faces += [shapely.Polygon([(*corner, z) for corner in corners]) for z in (0, 6)]
    for before in (faces, [shapely.MultiPolygon(faces)]):
        assert drape.check(before).ok
        assert drape.clean(before, 1, overlaps="all", return_repairs=True)[1].changed == []


def test_wide_overlaps_go_only_on_request_and_small_polygons_keep_their_ground():
    ring = box(0, 0, 100, 100) - box(40, 40, 60, 60)
    before = [ring & box(0, 0, 50, 100), ring & box(50, 0, 100, 100), box(10, 10, 20, 20), box(30, 0.1, 30.2, 0.3)]
    after, repairs = drape.clean(before, 1, return_repairs=True)
    assert (repairs.gaps_left, repairs.overlaps_left) == (1, 1)
    assert after[2] == before[2]
    assert after[3].area > 0.03
    after = drape.clean(before, 1, overlaps="all")
    assert shapely.coverage_is_valid(after)
    assert after[2].area == 100


def test_a_narrow_polygon_is_not_mistaken_for_a_sliver():
    before = [box(0, 0, 50, 100), box(50.01, 0, 50.5, 100), box(50.52, 0, 100, 100)]
    after = drape.clean(before, 2)
    assert shapely.coverage_is_valid(after, gap_width=0.4)
    assert after[1].area == pytest.approx(49, abs=3.1)


def test_snap_is_in_metres_for_a_map_in_degrees():
    plots = geopandas.GeoSeries([box(0, 0, 50, 100), box(51, 0, 100, 100), None], crs=32632)
    plots = plots.translate(500_000, 7_000_000).to_crs(4326)
    assert [drape.clean(plots, snap).union_all().geom_type for snap in (0.9, 1.1)] == ["MultiPolygon", "Polygon"]


def test_check_names_the_geometries():
    report = drape.check([box(0, 0, 2, 2), None, box(1, 0, 3, 2)])
    assert [(fault.kind, fault.indices) for fault in report.faults] == [("overlap", (0, 2))]
    assert report.counts == {"crossing": 0, "overlap": 1, "gap": 0, "invalid_ring": 0}
    assert report.deviation is None
