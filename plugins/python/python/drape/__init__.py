"""Simplifies, checks and cleans maps without changing their topology.

Each function takes all its geometries as one map: an array or a list of shapely geometries, one alone, a GeoSeries or a
GeoDataFrame. Missing geometries stay missing. Distances are in metres on the ground if the map has a CRS, and
otherwise in the units of its coordinates. The work runs on all cores, without the GIL.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast, overload

from numpy.typing import ArrayLike

from . import _native
from ._arguments import control_bytes, distance, goal_of, units_of
from ._shapes import aligned, crs_of, from_wkb, geometries_of, like, to_wkb

__all__ = ["Fault", "Method", "Overlaps", "Repairs", "Report", "check", "clean", "simplify"]

Method = Literal["douglas-peucker", "voronoi", "visvalingam", "grid", "window", "wang-muller"]
Overlaps = Literal["narrow", "all"]
_Shapes = TypeVar("_Shapes")


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong."""

    kind: str
    at: tuple[float, float]
    indices: tuple[int, ...]
    """The positions of the geometries that it concerns, counted from 0."""


@dataclass(frozen=True)
class Report:
    """What `check` finds."""

    faults: list[Fault]
    counts: dict[str, int]
    """For each kind that was looked for."""
    deviation: float | None
    """For two maps, the largest distance from an original vertex to its simplified path."""

    @property
    def ok(self) -> bool:
        return not self.faults


@dataclass(frozen=True)
class Repairs:
    """What `clean` did, and what it left."""

    changed: list[int]
    """The positions of the geometries that changed."""
    emptied: list[int]
    """Those of them that have no area left."""
    vertices_snapped: int
    furthest: float
    gaps_closed: int
    overlaps_removed: int
    made_valid: int
    gaps_left: int
    overlaps_left: int
    """How many pairs of geometries still overlap."""


def simplify(
    shapes: _Shapes,
    epsilon: ArrayLike | None = None,
    *,
    keep: float | None = None,
    method: Method = "douglas-peucker",
    control_points: Any = None,
    ignore_z: bool = False,
) -> _Shapes:
    """Removes vertices. Nothing new crosses, shared borders stay shared, and no ring vanishes. Z and M stay.

    Args:
        epsilon: No original vertex ends up further than this from the result. With one for each geometry, a shared
            border takes the smaller, and NaN sets none.
        keep: How many vertices remain: a count as an int, or a share as a float. With `epsilon` too, it stops at
            whichever comes first. A count that is out of reach gives a warning.
        method: How vertices are chosen.
        control_points: Geometries, or an array of X and Y. Each vertex stays on its side of every line.
        ignore_z: Measures in plan only. By default heights count, so a track keeps its summit.
    """
    geometries, crs = geometries_of(shapes), crs_of(shapes)
    goal = goal_of(method, aligned(epsilon, shapes), keep, geometries)
    units = units_of(crs, ignore_z)
    wkb, vertices = _native.simplify(to_wkb(geometries), units, goal, control_bytes(control_points, crs))
    if goal.vertices and vertices > goal.vertices:
        warnings.warn(
            f"topology or epsilon needs {vertices} vertices, and {goal.vertices} were asked for", stacklevel=2
        )
    return cast(_Shapes, like(shapes, from_wkb(wkb, geometries)))


@overload
def clean(
    shapes: _Shapes, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: Literal[False] = False
) -> _Shapes: ...
@overload
def clean(
    shapes: _Shapes, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: Literal[True]
) -> tuple[_Shapes, Repairs]: ...
def clean(shapes: Any, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: bool = False) -> Any:
    """Repairs a coverage: snaps borders, gives narrow gaps and overlaps to a neighbour, and makes rings valid.

    Lines and points stay as they are. A polygon that has no area left becomes empty, with a warning.

    Args:
        snap: Borders are snapped by up to this, and gaps and overlaps that are narrower go to a neighbour. A thin tip
            may go whole, however long it is.
        overlaps: With "all", wider overlaps go too, each to the smallest of its polygons.
        return_repairs: Whether to return a `Repairs` as well.
    """
    if overlaps not in ("narrow", "all"):
        raise ValueError(f'overlaps must be "narrow" or "all", not {overlaps!r}')
    geometries = geometries_of(shapes).copy()
    cleaned = _native.clean(to_wkb(geometries), units_of(crs_of(shapes)), distance("snap", snap), overlaps == "all")
    changed = [index for index, _ in cleaned["changed"]]
    geometries[changed] = from_wkb([wkb for _, wkb in cleaned["changed"]], geometries[changed])
    if emptied := cleaned["emptied"]:
        warnings.warn(f"no area is left of {len(emptied)} of the geometries, the first at {emptied[0]}", stacklevel=2)
    fields: dict[str, Any] = {**cleaned, "changed": changed}
    result = like(shapes, geometries)
    return (result, Repairs(**fields)) if return_repairs else result


def check(
    shapes: Any,
    simplified: Any = None,
    *,
    epsilon: float | None = None,
    control_points: Any = None,
    ignore_z: bool = False,
) -> Report:
    """Finds the faults of a map, or those that its simplification has added, whichever tool made that.

    Args:
        simplified: The same geometries in the same order.
        epsilon: A deviation above this is a fault.
        control_points: As for `simplify`.
        ignore_z: As for `simplify`.
    """
    before, crs = geometries_of(shapes), crs_of(shapes)
    after = None if simplified is None else to_wkb(geometries_of(simplified, crs))
    if after is not None and len(after) != len(before):
        raise ValueError(f"{len(before)} geometries cannot be paired with {len(after)} simplified ones")
    tolerance = None if epsilon is None else distance("epsilon", epsilon)
    checked = _native.check(
        to_wkb(before), after, units_of(crs, ignore_z), tolerance, control_bytes(control_points, crs)
    )
    faults = [Fault(kind, at, tuple(indices)) for kind, at, indices in checked["faults"]]
    counts = {kind: sum(fault.kind == kind for fault in faults) for kind in checked["kinds"]}
    return Report(faults, counts, checked["deviation"])
