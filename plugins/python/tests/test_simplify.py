"""Tests of `drape.simplify`. GEOS, through shapely, verifies the results."""

import multiprocessing
import sys
import threading

import geopandas
import numpy as np
import pytest
import shapely

import drape
from maps import BEND, METHODS, coverage, dirty, sliver_area, vertex_count


@pytest.mark.parametrize("method", METHODS)
def test_a_coverage_is_still_a_coverage_and_within_epsilon(method):
    before = coverage(1)
    after = drape.simplify(before, epsilon=20, method=method)
    assert shapely.coverage_is_valid(after, gap_width=0.01)
    assert vertex_count(after) < vertex_count(before) / 4
    assert shapely.hausdorff_distance(before, after).max() <= 20
    assert drape.check(before, after, epsilon=20).ok


@pytest.mark.parametrize("kind", ["shrunk", "shifted", "woven"])
@pytest.mark.parametrize("method", METHODS)
def test_slivers_do_not_grow(method, kind):
    for seed in range(3):
        before = dirty(seed, kind)
        after = drape.simplify(before, epsilon=30, method=method)
        assert sliver_area(after) <= 2 * sliver_area(before)
        assert vertex_count(after) < vertex_count(before) / 3
        assert (shapely.is_valid(after) >= shapely.is_valid(before)).all()
        assert drape.check(before, after, epsilon=30).faults == []


def test_check_sees_the_slivers_of_a_simplifier_that_takes_each_polygon_alone():
    before = dirty(0, "shrunk")
    assert drape.check(before, shapely.simplify(before, 30)).counts["grown"] > 0


def test_the_result_is_in_the_same_kind_of_container():
    straight = shapely.LineString([(0, 0), (1000, 0)])
    assert drape.simplify(BEND, 50) == straight
    assert drape.simplify([BEND, None], 50) == [straight, None]
    assert drape.simplify(np.array([[None], [BEND]]), 50).tolist() == [[None], [straight]]
    assert drape.simplify([], 50) == []
    frame = geopandas.GeoDataFrame({"name": ["a", "b"], "line": [BEND, None]}, geometry="line", index=[7, 7], crs=2056)
    series = drape.simplify(frame.line, 50)
    assert (series.tolist(), series.index.tolist(), series.name, series.crs) == ([straight, None], [7, 7], "line", 2056)
    assert drape.simplify(frame, 50).equals(frame.assign(line=series))
    assert frame.line.iloc[0] == BEND
    assert drape.simplify(frame.line.values, 50).crs == 2056


def test_every_type_keeps_its_parts_with_z_and_m():
    pairs = [
        ("LINESTRING Z (0 0 1, 5 1 2, 10 0 3)", "LINESTRING Z (0 0 1, 10 0 3)"),
        ("LINESTRING M (0 10 1, 5 11 2, 10 10 3)", "LINESTRING M (0 10 1, 10 10 3)"),
        ("LINEARRING (50 0, 60 1, 70 0, 70 20, 50 0)", "LINEARRING (50 0, 70 0, 70 20, 50 0)"),
        (
            "GEOMETRYCOLLECTION (POINT (0 30), LINESTRING (0 20, 5 21, 9 20))",
            "GEOMETRYCOLLECTION (POINT (0 30), LINESTRING (0 20, 9 20))",
        ),
        *[(f"{name} EMPTY",) * 2 for name in ("POINT", "LINESTRING", "POLYGON", "MULTIPOLYGON")],
    ]
    before, after = zip(*pairs, strict=True)
    assert [shape.wkt for shape in drape.simplify(shapely.from_wkt(before), 2)] == list(after)


@pytest.mark.parametrize("crs", [32632, 4326, 3857, "+proj=utm +zone=32 +datum=WGS84 +units=ft"])
def test_epsilon_is_in_metres_in_any_crs(crs):
    road = geopandas.GeoSeries([BEND], crs=32632).translate(500_000, 6_000_000).to_crs(crs)
    assert [vertex_count(drape.simplify(road, epsilon)) for epsilon in (29.5, 30.5)] == [3, 2]


def test_control_points_hold_a_line():
    house = shapely.Point(500, 10)
    for points in (house, [house], [(500, 10)], np.array([[500, 10, 99]])):
        assert drape.simplify(BEND, 50, control_points=points) == BEND
    road, houses = (geopandas.GeoSeries([shape], crs=3857) for shape in (BEND, house))
    assert drape.simplify(road, 50, control_points=houses.to_crs(4326))[0] == BEND


def test_counts_fractions_and_tolerances_by_geometry():
    before = coverage(2)
    assert 290 <= vertex_count(drape.simplify(before, keep=300)) <= 300
    assert vertex_count(drape.simplify(before, keep=0.25)) == pytest.approx(vertex_count(before) / 4, abs=10)
    with pytest.warns(UserWarning, match="5 were asked for"):
        drape.simplify(before, keep=5)
    roads = [shapely.transform(BEND, lambda xy, north=north: xy + np.array([0, north])) for north in (0, 100, 200)]
    assert shapely.get_num_coordinates(drape.simplify(roads, [10, 50, np.nan])).tolist() == [3, 2, 3]
    frame = geopandas.GeoDataFrame({"epsilon": [10, 50, 50]}, geometry=roads)
    assert drape.simplify(frame, frame.epsilon[::-1]).count_coordinates().tolist() == [3, 2, 2]


@pytest.mark.parametrize(
    ("shapes", "arguments", "error", "words"),
    [
        (BEND, {}, ValueError, "epsilon, keep or both"),
        (BEND, {"epsilon": -1}, ValueError, "zero or more"),
        (BEND, {"epsilon": "5m"}, TypeError, "must be a number"),
        (BEND, {"epsilon": [1, 2]}, ValueError, "2 epsilons for 1"),
        (BEND, {"keep": 2.5}, ValueError, "from 0 to 1"),
        (BEND, {"epsilon": 1, "method": "best"}, ValueError, "voronoi"),
        (BEND, {"epsilon": 1, "control_points": [(np.nan, 0)]}, ValueError, "control point"),
        ([BEND, "LINESTRING EMPTY"], {"epsilon": 1}, TypeError, "item 1 is a str"),
        ([BEND, shapely.Point(np.inf, 0)], {"epsilon": 1}, ValueError, "geometry 1"),
    ],
)
def test_bad_arguments_raise(shapes, arguments, error, words):
    with pytest.raises(error, match=words):
        drape.simplify(shapes, **arguments)


def test_other_threads_run_meanwhile(monkeypatch):
    """With thread switching turned off, the main thread can continue only if the call releases the GIL."""
    native = drape._native.simplify
    states = []
    started = threading.Event()

    def watched(*arguments):
        started.set()
        for _ in range(200):
            result = native(*arguments)
            if states:
                break
        states.append("done")
        return result

    monkeypatch.setattr(drape._native, "simplify", watched)
    worker = threading.Thread(target=drape.simplify, args=(coverage(3), 20))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        worker.start()
        started.wait()
        states.append("meanwhile")
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert states == ["meanwhile", "done"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_simplify_works_in_a_process_that_was_forked_after_a_call():
    first = drape.simplify(BEND, 50)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(drape.simplify, (BEND, 50)).get(timeout=120) == first
