"""Simplifies, checks and cleans maps without changing their topology.

Each function treats all the geometries that it is given as one map, so neighbours stay neighbours. Pass a single
shapely geometry, a list or an array of them, a GeoSeries or a GeoDataFrame. Missing geometries stay missing.

Distances are in metres on the ground if the map has a CRS, and otherwise in the units of its coordinates. The work runs
on all cores, and releases the GIL.
"""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, cast, overload

from numpy.typing import ArrayLike

from . import _native
from ._arguments import checked_distance, control_point_bytes, goal_of, units_of
from ._shapes import aligned_with, crs_of, from_wkb, geometries_of, in_same_container, to_wkb

__all__ = ["Fault", "Method", "Overlaps", "Repairs", "Report", "check", "clean", "simplify"]

Method = Literal["douglas-peucker", "voronoi", "visvalingam", "grid", "window", "wang-muller"]
Overlaps = Literal["narrow", "all"]
_Shapes = TypeVar("_Shapes")


@dataclass(frozen=True)
class Fault:
    """One problem that `check` has found."""

    kind: str
    """What is wrong, such as "crossing", "overlap", "gap" or "invalid_ring"."""
    at: tuple[float, float]
    """Where the fault is, in the coordinates of the map."""
    indices: tuple[int, ...]
    """The positions in the input of the geometries involved, counted from 0. A gap has none."""


@dataclass(frozen=True)
class Report:
    """The result of `check`."""

    faults: list[Fault]
    counts: dict[str, int]
    """The number of faults of each kind that was looked for."""
    deviation: float | None
    """The largest distance from an original vertex to its simplified path, or None if only one map was checked."""

    @property
    def ok(self) -> bool:
        """Whether there are no faults."""
        return not self.faults


@dataclass(frozen=True)
class Repairs:
    """What `clean` repaired, and what it left."""

    changed: list[int]
    """The positions in the input of the geometries that changed."""
    emptied: list[int]
    """The positions in the input of the geometries that have no area left."""
    vertices_snapped: int
    """The number of vertices that a border lost or gained, within the snapping distance of its other course."""
    furthest: float
    """The largest distance from one of the snapped vertices to its border's other course."""
    gaps_closed: int
    """The number of gaps and cracks that were given to a neighbour."""
    overlaps_removed: int
    """The number of overlapping regions that were taken away from a geometry."""
    made_valid: int
    """The number of geometries that had an invalid ring."""
    gaps_left: int
    """The number of gaps that are too wide to be closed."""
    overlaps_left: int
    """The number of pairs of geometries that still overlap."""


def simplify(
    shapes: _Shapes,
    epsilon: ArrayLike | None = None,
    *,
    keep: float | None = None,
    method: Method = "douglas-peucker",
    control_points: Any = None,
    ignore_z: bool = False,
) -> _Shapes:
    """Removes vertices from a map without changing its topology.

    Nothing new crosses, shared borders stay shared, and no ring vanishes. The vertices that stay keep their Z and M.

    Args:
        shapes: The geometries to simplify together.
        epsilon: The tolerance. No original vertex ends up further than this from the result. It may also be an array
            with a tolerance for each geometry. A shared border then uses the smaller one, and NaN means no tolerance.
        keep: How many vertices to keep, as an int for a count or as a float for a fraction. If `epsilon` is given too,
            it stops at whichever is reached first. A count that cannot be reached gives a warning.
        method: How to choose the vertices to remove. Every method keeps the topology.
        control_points: Geometries, or an array of X and Y. Each of their vertices stays on its side of every line.
        ignore_z: Whether to measure distances in plan only. By default heights count, so a track keeps its summit.

    Returns:
        The simplified geometries, in the same kind of container as `shapes`.
    """
    geometries = geometries_of(shapes)
    crs = crs_of(shapes)
    goal = goal_of(method, aligned_with(epsilon, shapes), keep, geometries)
    units = units_of(crs, ignore_z)
    wkb, vertices = _native.simplify(to_wkb(geometries), units, goal, control_point_bytes(control_points, crs))
    if goal.vertices and vertices > goal.vertices:
        warnings.warn(
            f"the topology or epsilon needs {vertices} vertices, but {goal.vertices} were asked for", stacklevel=2
        )
    return cast(_Shapes, in_same_container(shapes, from_wkb(wkb, geometries)))


@overload
def clean(
    shapes: _Shapes, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: Literal[False] = False
) -> _Shapes: ...
@overload
def clean(
    shapes: _Shapes, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: Literal[True]
) -> tuple[_Shapes, Repairs]: ...
def clean(shapes: Any, snap: float = 0, *, overlaps: Overlaps = "narrow", return_repairs: bool = False) -> Any:
    """Repairs polygons that should lie side by side: closes narrow gaps and overlaps, and makes rings valid.

    Lines and points stay as they are. A polygon that has no area left becomes empty, with a warning.

    Args:
        shapes: The geometries to repair together.
        snap: Cracks, gaps and overlaps that are narrower than this are given to a neighbour. A thin tip of a polygon
            may disappear whole, however long it is. With 0, only invalid rings are repaired.
        overlaps: With "all", wider overlaps are removed too. Each goes to the smallest polygon that covers it.
        return_repairs: Whether to return a report as well.

    Returns:
        The repaired geometries, in the same kind of container as `shapes`. With `return_repairs`, a tuple of those
        and a `Repairs`.
    """
    if overlaps not in ("narrow", "all"):
        raise ValueError(f'overlaps must be "narrow" or "all", not {overlaps!r}')
    geometries = geometries_of(shapes).copy()
    units = units_of(crs_of(shapes))
    cleaned = _native.clean(to_wkb(geometries), units, checked_distance("snap", snap), overlaps == "all")
    changed = [index for index, _ in cleaned["changed"]]
    geometries[changed] = from_wkb([wkb for _, wkb in cleaned["changed"]], geometries[changed])
    if emptied := cleaned["emptied"]:
        message = f"no area is left in {len(emptied)} of the geometries; the first is at position {emptied[0]}"
        warnings.warn(message, stacklevel=2)
    fields: dict[str, Any] = {**cleaned, "changed": changed}
    result = in_same_container(shapes, geometries)
    return (result, Repairs(**fields)) if return_repairs else result


def check(
    shapes: Any,
    simplified: Any = None,
    *,
    epsilon: float | None = None,
    control_points: Any = None,
    ignore_z: bool = False,
) -> Report:
    """Finds the topology faults of a map, or the faults that simplifying it has added.

    Args:
        shapes: The geometries to check together.
        simplified: A simplification of `shapes` by any tool, with the geometries in the same order. If it is given,
            only the faults that `shapes` does not have are reported.
        epsilon: A simplified path that is further than this from its original is a fault.
        control_points: Geometries, or an array of X and Y. A vertex of these that has changed sides is a fault.
        ignore_z: Whether to measure distances in plan only.
    """
    before = geometries_of(shapes)
    crs = crs_of(shapes)
    after = None if simplified is None else to_wkb(geometries_of(simplified, crs))
    if after is not None and len(after) != len(before):
        raise ValueError(f"{len(before)} geometries cannot be paired with {len(after)} simplified ones")
    tolerance = None if epsilon is None else checked_distance("epsilon", epsilon)
    checked = _native.check(
        to_wkb(before), after, units_of(crs, ignore_z), tolerance, control_point_bytes(control_points, crs)
    )
    faults = [Fault(kind, at, tuple(indices)) for kind, at, indices in checked["faults"]]
    counts = {kind: sum(fault.kind == kind for fault in faults) for kind in checked["kinds"]}
    return Report(faults, counts, checked["deviation"])
