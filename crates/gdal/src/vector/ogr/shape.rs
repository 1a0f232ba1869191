//! Borrowed and owned OGR geometries.
//!
//! A geometry is a tree. Its *leaves* are the points, lines and rings, which have vertices. Polygons and collections
//! have only *parts*.

use std::marker::PhantomData;

use drape_geometry::plane::{Bounds, signed_area};
use drape_geometry::vertices::{Vertex, VertexSource, position};
use gdal_sys::{OGRGeometryH, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use crate::crs::fits_degrees;
use crate::library::text;

/// The distance in bytes between the same axis of two consecutive vertices.
const STRIDE: i32 = size_of::<Vertex>() as i32;

/// A geometry, or a part of one, that a row or an [`OwnedShape`] owns.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'a>(OGRGeometryH, PhantomData<&'a ()>);

impl Shape<'_> {
    /// Wraps `handle`, unless it is null.
    ///
    /// # Safety
    /// `handle` is null, or a geometry that outlives the shape.
    pub(super) unsafe fn new(handle: OGRGeometryH) -> Option<Self> {
        (!handle.is_null()).then_some(Self(handle, PhantomData))
    }

    /// The geometry type, including whether it has Z and M.
    pub fn full_type(self) -> Wkb::Type {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_GetGeometryType(self.0) }
    }

    /// The geometry type, regardless of Z and M.
    pub fn flat_type(self) -> Wkb::Type {
        // SAFETY: the function accepts any number.
        unsafe { gdal_sys::OGR_GT_Flatten(self.full_type()) }
    }

    /// The WKT keyword of the geometry type, such as `POLYGON`.
    pub fn type_name(self) -> String {
        // SAFETY: the geometry is live.
        unsafe { text(gdal_sys::OGR_G_GetGeometryName(self.0)) }
    }

    pub fn is_empty(self) -> bool {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_IsEmpty(self.0) != 0 }
    }

    pub fn has_z(self) -> bool {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_Is3D(self.0) != 0 }
    }

    pub fn has_m(self) -> bool {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_IsMeasured(self.0) != 0 }
    }

    /// Gives every vertex an M of zero, unless the geometry has M already.
    pub fn add_m_axis(self) {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_SetMeasured(self.0, 1) }
    }

    /// Whether the geometry contains a circular arc.
    pub fn has_curves(self) -> bool {
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_HasCurveGeometry(self.0, 1) != 0 }
    }

    /// Whether the geometry has vertices of its own, rather than parts.
    pub fn is_leaf(self) -> bool {
        matches!(self.flat_type(), Wkb::wkbPoint | Wkb::wkbLineString | Wkb::wkbLinearRing | Wkb::wkbCircularString)
    }

    /// Whether the geometry is a single polygon, with straight or curved rings.
    pub fn is_polygon(self) -> bool {
        matches!(self.flat_type(), Wkb::wkbPolygon | Wkb::wkbCurvePolygon)
    }

    /// The rings of a polygon, or the members of a collection.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        // SAFETY: the geometry is live.
        let count = unsafe { gdal_sys::OGR_G_GetGeometryCount(self.0) };
        // SAFETY: a part lives as long as the geometry that it is in.
        (0..count).filter_map(move |index| unsafe { Self::new(gdal_sys::OGR_G_GetGeometryRef(self.0, index)) })
    }

    /// Calls `visit` with a copy in which short straight segments replace the curves.
    pub fn with_linearized<T>(self, visit: impl FnOnce(Shape) -> T) -> T {
        visit(OwnedShape::linearized(self).as_ref().map_or(self, OwnedShape::shape))
    }

    pub fn bounds(self) -> Bounds {
        let mut envelope = gdal_sys::OGREnvelope { MinX: 0.0, MaxX: 0.0, MinY: 0.0, MaxY: 0.0 };
        // SAFETY: the geometry is live.
        unsafe { gdal_sys::OGR_G_GetEnvelope(self.0, &raw mut envelope) };
        Bounds { min: DVec2::new(envelope.MinX, envelope.MinY), max: DVec2::new(envelope.MaxX, envelope.MaxY) }
    }

    /// Encodes the geometry as little-endian ISO WKB.
    pub fn to_wkb(self) -> Vec<u8> {
        // SAFETY: the geometry is live, and the buffer has the size that GDAL asks for.
        unsafe {
            let mut bytes = vec![0; gdal_sys::OGR_G_WkbSizeEx(self.0)];
            gdal_sys::OGR_G_ExportToIsoWkb(self.0, gdal_sys::OGRwkbByteOrder::wkbNDR, bytes.as_mut_ptr());
            bytes
        }
    }

    /// Replaces the contents of `buffer` with the vertices of this leaf. An axis that it lacks is zero.
    pub fn read_vertices(self, buffer: &mut Vec<Vertex>) {
        // SAFETY: the geometry is live.
        let count = unsafe { gdal_sys::OGR_G_GetPointCount(self.0) };
        buffer.clear();
        buffer.resize(count as usize, [0.0; 4]);
        if buffer.is_empty() {
            return;
        }
        let [x, y, z, m] = self.axis_pointers(buffer.as_mut_ptr());
        // SAFETY: the buffer has room for every vertex, at the stride given.
        unsafe { gdal_sys::OGR_G_GetPointsZM(self.0, x, STRIDE, y, STRIDE, z, STRIDE, m, STRIDE) };
    }

    /// Replaces the vertices of this leaf. It keeps the axes that it has.
    pub fn set_vertices(self, vertices: &[Vertex]) {
        let [x, y, z, m] = self.axis_pointers(vertices.as_ptr().cast_mut());
        let count = vertices.len() as i32;
        // SAFETY: GDAL only reads the vertices, and no more than their count.
        unsafe { gdal_sys::OGR_G_SetPointsZM(self.0, count, x, STRIDE, y, STRIDE, z, STRIDE, m, STRIDE) };
    }

    /// Replaces the vertices of this leaf with those that `sources` pick from `old`, or interpolate between them.
    pub fn set_vertices_from(self, old: &[Vertex], sources: &[VertexSource]) {
        let vertices: Vec<Vertex> = sources.iter().map(|source| source.vertex(|index| old[index])).collect();
        self.set_vertices(&vertices);
    }

    /// Pointers to the X, Y, Z and M of the vertex at `first`. An axis that the geometry lacks has a null pointer.
    fn axis_pointers(self, first: *mut Vertex) -> [*mut std::ffi::c_void; 4] {
        let has_axis = [true, true, self.has_z(), self.has_m()];
        std::array::from_fn(|axis| {
            if has_axis[axis] { first.cast::<f64>().wrapping_add(axis).cast() } else { std::ptr::null_mut() }
        })
    }

    /// The vertices of each leaf that has any, in order.
    pub fn vertex_lists(self) -> Vec<Vec<Vertex>> {
        if !self.is_leaf() {
            return self.parts().flat_map(Self::vertex_lists).collect();
        }
        let mut vertices = Vec::new();
        self.read_vertices(&mut vertices);
        if vertices.is_empty() { Vec::new() } else { vec![vertices] }
    }

    /// Like [`Shape::vertex_lists`], but with short straight segments in place of curves.
    pub fn linearized_vertex_lists(self) -> Vec<Vec<Vertex>> {
        if self.has_curves() { self.with_linearized(|lines| lines.vertex_lists()) } else { self.vertex_lists() }
    }

    /// The X and Y of the first vertex.
    pub fn first_position(self) -> Option<DVec2> {
        if !self.is_leaf() {
            return self.parts().find_map(Self::first_position);
        }
        // SAFETY: the geometry is live, and the vertex is only read if there is one.
        unsafe {
            let has_vertex = gdal_sys::OGR_G_GetPointCount(self.0) > 0;
            has_vertex.then(|| DVec2::new(gdal_sys::OGR_G_GetX(self.0, 0), gdal_sys::OGR_G_GetY(self.0, 0)))
        }
    }

    /// Reverses each ring for which `is_backwards` holds. That is given its vertices, and whether it is an outer ring.
    pub fn rewind(self, is_backwards: &impl Fn(&[Vertex], bool) -> bool) {
        let mut vertices = Vec::new();
        for (index, part) in self.parts().enumerate() {
            if self.flat_type() != Wkb::wkbPolygon {
                part.rewind(is_backwards);
                continue;
            }
            part.read_vertices(&mut vertices);
            if is_backwards(&vertices, index == 0) {
                vertices.reverse();
                part.set_vertices(&vertices);
            }
        }
    }

    /// Makes outer rings run clockwise and holes anticlockwise, which is how a Shapefile tells them apart.
    ///
    /// GDAL can do this as it writes, but takes a hole that has Z for an outer ring.
    pub fn wind_for_shapefile(self) {
        self.rewind(&|ring, is_outer| is_anticlockwise(ring) == is_outer);
    }
}

/// A geometry that belongs to no row.
pub(crate) struct OwnedShape(OGRGeometryH);

impl Drop for OwnedShape {
    fn drop(&mut self) {
        // SAFETY: this value owns the geometry.
        unsafe { gdal_sys::OGR_G_DestroyGeometry(self.0) }
    }
}

impl OwnedShape {
    /// An empty geometry that has Z and M if `model` has them. `flat_type` must be a type that GDAL knows.
    pub fn empty(flat_type: Wkb::Type, model: Shape) -> Self {
        // SAFETY: the geometry is new, so nothing else refers to it.
        unsafe {
            let handle = gdal_sys::OGR_G_CreateGeometry(flat_type);
            gdal_sys::OGR_G_Set3D(handle, model.has_z().into());
            gdal_sys::OGR_G_SetMeasured(handle, model.has_m().into());
            Self(handle)
        }
    }

    pub fn copy_of(shape: Shape) -> Self {
        // SAFETY: the shape is live.
        Self(unsafe { gdal_sys::OGR_G_Clone(shape.0) })
    }

    /// A copy of `shape` in which each curve is replaced by segments of at most one degree of arc.
    pub fn linearized(shape: Shape) -> Option<Self> {
        // SAFETY: the shape is live.
        let handle = unsafe { gdal_sys::OGR_G_GetLinearGeometry(shape.0, 1.0, std::ptr::null_mut()) };
        (!handle.is_null()).then(|| Self(handle))
    }

    /// Adds rings to a polygon, or members to a collection.
    pub fn with_parts(self, parts: impl IntoIterator<Item = Self>) -> Self {
        for part in parts {
            // SAFETY: both geometries are live. GDAL takes ownership of the part only if it succeeds.
            if unsafe { gdal_sys::OGR_G_AddGeometryDirectly(self.0, part.0) } == gdal_sys::OGRErr::OGRERR_NONE {
                part.into_handle();
            }
        }
        self
    }

    pub fn shape(&self) -> Shape<'_> {
        Shape(self.0, PhantomData)
    }

    /// Gives up ownership of the geometry.
    pub(super) fn into_handle(self) -> OGRGeometryH {
        std::mem::ManuallyDrop::new(self).0
    }
}

/// Whether the closed `ring` runs anticlockwise, as GDAL judges it when it reads a Shapefile.
///
/// An edge that jumps across 180° makes the signed area meaningless. A ring with such an edge is judged by the turn at
/// its lowest vertex instead. For any other simple ring, the two methods agree.
fn is_anticlockwise(ring: &[Vertex]) -> bool {
    let ring: Vec<DVec2> = ring.iter().map(position).collect();
    let has_positive_area = signed_area(&ring) > 0.0;
    let has_long_edge = ring.array_windows().any(|[a, b]| (a.x - b.x).abs() > 180.0);
    if !has_long_edge || !fits_degrees(Bounds::from_points(ring.iter().copied())) {
        return has_positive_area;
    }
    let corners = &ring[1..];
    let lowest = (0..corners.len()).min_by(|&a, &b| corners[a].y.total_cmp(&corners[b].y)).unwrap_or(0);
    let [previous, corner, next] = [corners.len() - 1, 0, 1].map(|offset| corners[(lowest + offset) % corners.len()]);
    let turn = (corner - previous).perp_dot(next - corner);
    if turn == 0.0 { has_positive_area } else { turn > 0.0 }
}
