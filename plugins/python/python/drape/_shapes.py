"""Takes geometries out of whatever holds them, and puts results into the same kind of thing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Geometries = NDArray[np.object_]


def is_geopandas(shapes: object) -> bool:
    """Whether it is a GeoSeries or a GeoDataFrame. The package does not need GeoPandas to be installed."""
    return hasattr(shapes, "geometry") and hasattr(shapes, "to_crs")


def crs_of(shapes: object) -> Any:
    return getattr(shapes, "crs", None)


def geometries_of(shapes: Any, crs: Any = None) -> Geometries:
    """A flat array, in `crs` if both are known. A missing geometry is None."""
    if crs is not None and crs_of(shapes) is not None:
        shapes = shapes.to_crs(crs)
    geometries: Geometries = np.asarray(shapes.geometry if is_geopandas(shapes) else shapes, dtype=object).ravel()
    for index in np.flatnonzero(~shapely.is_valid_input(geometries))[:1]:
        raise TypeError(f"item {index} is a {type(geometries[index]).__name__}, and not a shapely geometry or None")
    return geometries


def aligned(values: Any, shapes: Any) -> Any:
    """`values` in the order of `shapes`, if both have an index."""
    have_indexes = hasattr(values, "iloc") and hasattr(shapes, "iloc")
    return values.reindex(shapes.index) if have_indexes and not values.index.equals(shapes.index) else values


def to_wkb(geometries: Geometries) -> list[bytes | None]:
    wkb: list[bytes | None] = shapely.to_wkb(geometries, byte_order=1, flavor="iso").tolist()
    return wkb


def from_wkb(wkb: Sequence[bytes | None], originals: Geometries) -> Geometries:
    """The new geometries, with what WKB does not carry taken from the `originals`."""
    geometries: Geometries = shapely.from_wkb(np.array(wkb, dtype=object))
    for index in np.flatnonzero(shapely.get_type_id(originals) == shapely.GeometryType.LINEARRING):
        geometries[index] = shapely.LinearRing(geometries[index])
    codes = shapely.get_srid(originals)
    return shapely.set_srid(geometries, np.maximum(codes, 0)) if (codes > 0).any() else geometries


def like(shapes: Any, geometries: Geometries) -> Any:
    """`geometries`, held as `shapes` are."""
    if is_geopandas(shapes):
        old = shapes.geometry
        series = type(old)(geometries, index=old.index, crs=old.crs, name=old.name)
        return shapes.set_geometry(series) if hasattr(shapes, "columns") else series
    if shapes is None or isinstance(shapes, shapely.Geometry):
        return geometries[0]
    if hasattr(shapes, "to_crs"):
        return type(shapes)(geometries, crs=shapes.crs)
    if hasattr(shapes, "iloc"):
        return type(shapes)(geometries, index=shapes.index, name=shapes.name)
    array = geometries.reshape(np.shape(np.asarray(shapes, dtype=object)))
    return type(shapes)(array.tolist()) if type(shapes) in (list, tuple) else array
