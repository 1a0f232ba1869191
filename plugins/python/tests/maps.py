"""Seeded random maps, and measurements of them."""

import numpy as np
import shapely

import drape

METHODS = drape.Method.__args__
BEND = shapely.LineString([(0, 0), (500, 30), (1000, 0)])


def warp(xy):
    """Bends straight lines into waves, without making any of them cross."""
    yx = xy[:, ::-1]
    return xy + 9 * np.sin(yx / 23) + 20 * np.sin(yx / 110)


def coverage(seed, cells=12):
    """A sound coverage of Voronoi cells with winding borders, in a square of 900 m."""
    points = shapely.multipoints(np.random.default_rng(seed).uniform(0, 1000, (cells, 2)))
    square = shapely.box(0, 0, 1000, 1000)
    borders = shapely.segmentize(shapely.voronoi_polygons(points, extend_to=square, only_edges=True), 4)
    winding = shapely.transform(borders, warp)
    frame = shapely.box(50, 50, 950, 950)
    faces = shapely.get_parts(shapely.polygonize([shapely.union(winding, frame.boundary)]))
    return faces[shapely.within(shapely.point_on_surface(faces), frame)]


def dirty(seed, kind):
    """A coverage whose neighbours miss each other by up to 30 cm. `kind` is "shrunk", "shifted" or "woven"."""
    rng = np.random.default_rng(seed)
    faces = coverage(seed)
    if kind == "shrunk":
        return shapely.buffer(faces, -0.01, join_style="mitre")
    if kind == "shifted":
        return np.array([shapely.transform(face, lambda xy: xy + rng.uniform(-0.05, 0.05, 2)) for face in faces])
    dense = shapely.segmentize(faces, rng.uniform(1.5, 3, len(faces)))
    rings = [shapely.get_coordinates(face.exterior)[:-1] for face in dense]
    return np.array([shapely.Polygon(ring + rng.uniform(-0.1, 0.1, ring.shape)) for ring in rings])


def sliver_area(shapes):
    """The total area of the gaps and overlaps between the shapes."""
    valid = shapely.make_valid(shapes, method="structure")
    union = shapely.union_all(valid)
    closed = union.buffer(40, join_style="mitre").buffer(-41, join_style="mitre")
    return closed.difference(union).area + shapely.area(valid).sum() - union.area


def vertex_count(shapes):
    return shapely.get_num_coordinates(shapes).sum()
