"""Takes geometries out of a container such as a list or a GeoDataFrame, and puts results into one like it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

Geometries = NDArray[np.object_]


def is_geopandas(shapes: object) -> bool:
    """Whether `shapes` is a GeoSeries or a GeoDataFrame. The test works without GeoPandas being installed."""
    return hasattr(shapes, "geometry") and hasattr(shapes, "to_crs")


def crs_of(shapes: object) -> Any:
    return getattr(shapes, "crs", None)


def geometries_of(shapes: Any, crs: Any = None) -> Geometries:
    """The geometries as a flat array, with None for a missing one. If they have a CRS, they are converted to `crs`."""
    if crs is not None and crs_of(shapes) is not None:
        shapes = shapes.to_crs(crs)
    geometries: Geometries = np.asarray(shapes.geometry if is_geopandas(shapes) else shapes, dtype=object).ravel()
    invalid = np.flatnonzero(~shapely.is_valid_input(geometries))
    if invalid.size:
        index = invalid[0]
        raise TypeError(f"item {index} is a {type(geometries[index]).__name__}, not a shapely geometry or None")
    return geometries


def aligned_with(values: Any, shapes: Any) -> Any:
    """Reorders `values` to match `shapes` if both are pandas objects, and otherwise returns them as they are."""
    have_indexes = hasattr(values, "iloc") and hasattr(shapes, "iloc")
    return values.reindex(shapes.index) if have_indexes and not values.index.equals(shapes.index) else values


def to_wkb(geometries: Geometries) -> list[bytes | None]:
    wkb: list[bytes | None] = shapely.to_wkb(geometries, byte_order=1, flavor="iso").tolist()
    return wkb


def from_wkb(wkb: Sequence[bytes | None], originals: Geometries) -> Geometries:
    """Parses `wkb`, and restores from `originals` what WKB does not carry: the SRID, and the type LinearRing."""
    geometries: Geometries = shapely.from_wkb(np.array(wkb, dtype=object))
    for index in np.flatnonzero(shapely.get_type_id(originals) == shapely.GeometryType.LINEARRING):
        geometries[index] = shapely.LinearRing(geometries[index])
    srids = shapely.get_srid(originals)
    return shapely.set_srid(geometries, np.maximum(srids, 0)) if (srids > 0).any() else geometries


def in_same_container(shapes: Any, geometries: Geometries) -> Any:
    """Puts `geometries` into the same kind of container as `shapes`, with the same index, CRS and other columns."""
    if is_geopandas(shapes):
        old = shapes.geometry
        series = type(old)(geometries, index=old.index, crs=old.crs, name=old.name)
        return shapes.set_geometry(series) if hasattr(shapes, "columns") else series
    if shapes is None or isinstance(shapes, shapely.Geometry):
        return geometries[0]
    if hasattr(shapes, "to_crs"):  # A GeoPandas GeometryArray.
        return type(shapes)(geometries, crs=shapes.crs)
    if hasattr(shapes, "iloc"):  # A plain pandas Series.
        return type(shapes)(geometries, index=shapes.index, name=shapes.name)
    array = geometries.reshape(np.shape(np.asarray(shapes, dtype=object)))
    return type(shapes)(array.tolist()) if type(shapes) in (list, tuple) else array
