"""Validates the arguments of the public functions, and converts them to the form that the native module takes."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal, NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ._shapes import Geometries, geometries_of, is_geopandas

WEB_MERCATOR = "Popular Visualisation Pseudo Mercator"


class Units(NamedTuple):
    """The units of a map's coordinates. It mirrors `Units` in `units.rs`."""

    kind: Literal["lengths", "angles", "web-mercator"]
    size: float = 1.0
    """The number of metres, or of degrees, in one unit."""
    radii_m: tuple[float, float] = (1.0, 1.0)
    """The equatorial and the polar radius of the CRS's ellipsoid."""
    unproject: Callable[[bytes], bytes] | None = None
    """For a projected CRS, converts positions to longitudes and latitudes in degrees. Both are pairs of float64."""
    metres_per_z: float = 1.0
    """The metres upwards in one unit of Z. It is negative for depths."""
    ignore_z: bool = False


class Goal(NamedTuple):
    """How far to simplify. It mirrors `Goal` in `lib.rs`."""

    method: str
    epsilon: float | None
    epsilons: list[float | None] | None
    """A tolerance for each geometry."""
    vertices: int | None
    """The number of vertices to keep."""


def inverse_projection(crs: Any) -> Callable[[bytes], bytes]:
    """Returns a function for `Units.unproject`. Its longitudes and latitudes are on the CRS's own datum."""
    import pyproj  # A CRS only ever comes from GeoPandas, which depends on pyproj.

    transformer = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    degrees_per_unit = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)

    def unproject(positions: bytes) -> bytes:
        x, y = np.frombuffer(positions).reshape(-1, 2).T
        lon_lats: NDArray[np.float64] = np.column_stack(transformer.transform(x, y)) * degrees_per_unit
        return lon_lats.tobytes()

    return unproject


def metres_per_z(crs: Any) -> float:
    """The unit of the vertical axis. Without such an axis, Z is in the unit of a projected CRS, or else in metres."""
    for axis in crs.axis_info:
        if axis.direction in ("up", "down"):
            return float(axis.unit_conversion_factor) * (1 if axis.direction == "up" else -1)
    return 1.0 if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def horizontal_units(crs: Any) -> Units:
    size = crs.axis_info[0].unit_conversion_factor
    if not (crs.is_geographic or crs.is_projected):
        return Units("lengths", size)
    radii_m = (crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre)
    if crs.is_geographic:
        return Units("angles", math.degrees(size), radii_m)
    if crs.coordinate_operation is not None and crs.coordinate_operation.method_name == WEB_MERCATOR:
        return Units("web-mercator")
    return Units("lengths", size, radii_m, inverse_projection(crs))


def units_of(crs: Any, ignore_z: bool = False) -> Units:
    """Describes `crs`. If there is none, distances are in the units of the coordinates."""
    if crs is None or not crs.axis_info:
        return Units("lengths", ignore_z=ignore_z)
    return horizontal_units(crs)._replace(metres_per_z=metres_per_z(crs), ignore_z=ignore_z)


def checked_distance(name: str, value: object) -> float:
    """Returns `value`, the argument called `name`, as a float, or raises if it is not a distance."""
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not float(value) >= 0:
        raise ValueError(f"{name} must be zero or more, not {value!r}")
    return float(value)


def count_to_keep(keep: object, geometries: Geometries) -> int:
    """Converts the argument `keep`, which is a count or a fraction, to a number of vertices."""
    if isinstance(keep, bool) or not isinstance(keep, Real):
        raise TypeError(f"keep must be a count such as 5000 or a fraction such as 0.1, not {keep!r}")
    total = int(shapely.get_num_coordinates(geometries).sum())
    if isinstance(keep, Integral):
        return int(min(checked_distance("keep", keep), total))
    if not 0 <= float(keep) <= 1:
        raise ValueError(f"a fraction to keep must be from 0 to 1, not {keep!r}; pass a count as an int")
    # The margin keeps a product such as 100 * 0.29 from being rounded down to 28.
    return int(total * float(keep) + 1e-6)


def goal_of(method: str, epsilon: ArrayLike | None, keep: float | None, geometries: Geometries) -> Goal:
    if epsilon is None and keep is None:
        raise ValueError("give epsilon, keep or both")
    count = None if keep is None else count_to_keep(keep, geometries)
    if epsilon is None:
        return Goal(method, None, None, count)
    if np.ndim(epsilon) == 0:
        return Goal(method, checked_distance("epsilon", np.asarray(epsilon).item()), None, count)
    values = np.asarray(epsilon, dtype=float).ravel().tolist()
    if len(values) != len(geometries):
        raise ValueError(f"there are {len(values)} epsilons for {len(geometries)} geometries")
    if not values:
        # The simplifier needs some goal, even for an empty map.
        return Goal(method, 0.0, None, count)
    return Goal(method, None, [None if math.isnan(value) else value for value in values], count)


def control_point_bytes(points: Any, crs: Any) -> bytes:
    """The X and Y of each vertex of some geometries, or of each row of an array, as pairs of float64."""
    if points is None:
        return b""
    if is_geopandas(points) or np.asarray(points).dtype == object:
        return shapely.get_coordinates(geometries_of(points, crs)).tobytes()
    positions = np.atleast_2d(np.asarray(points, dtype=float))
    if positions.size and (positions.ndim != 2 or positions.shape[1] not in (2, 3)):
        raise ValueError(f"control points must be geometries or an array of X and Y, not of shape {positions.shape}")
    return positions[:, :2].tobytes()
