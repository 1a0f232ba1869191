//! The geometries of OGR.

use std::marker::PhantomData;

use drape_geometry::plane::{Bounds, signed_area};
use drape_geometry::vertices::{Vertex, position};
use gdal_sys::{OGRGeometryH, OGRwkbGeometryType as Wkb};
use glam::DVec2;

use crate::library::text;

/// A geometry, or a part of one, that something else owns.
#[derive(Clone, Copy)]
pub(crate) struct Shape<'a>(OGRGeometryH, PhantomData<&'a ()>);

impl Shape<'_> {
    /// # Safety
    /// `handle` is null, or a geometry that outlives the shape.
    pub unsafe fn new(handle: OGRGeometryH) -> Option<Self> {
        (!handle.is_null()).then_some(Self(handle, PhantomData))
    }

    /// Its type, with Z and M.
    pub fn full_type(self) -> Wkb::Type {
        // SAFETY: the geometry is live. So it is in the other methods.
        unsafe { gdal_sys::OGR_G_GetGeometryType(self.0) }
    }

    /// Its type, as if it had only X and Y.
    pub fn flat_type(self) -> Wkb::Type {
        // SAFETY: any number is allowed.
        unsafe { gdal_sys::OGR_GT_Flatten(self.full_type()) }
    }

    /// Its type as WKT spells it.
    pub fn type_name(self) -> String {
        // SAFETY: see `full_type`.
        unsafe { text(gdal_sys::OGR_G_GetGeometryName(self.0)) }
    }

    pub fn is_empty(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_IsEmpty(self.0) != 0 }
    }

    pub fn has_z(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_Is3D(self.0) != 0 }
    }

    pub fn has_m(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_IsMeasured(self.0) != 0 }
    }

    /// Gives all its vertices an M of zero, unless they have one.
    pub fn add_m_axis(self) {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_SetMeasured(self.0, 1) }
    }

    pub fn has_curves(self) -> bool {
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_HasCurveGeometry(self.0, 1) != 0 }
    }

    /// Whether it has vertices of its own, and no parts.
    pub fn is_leaf(self) -> bool {
        matches!(self.flat_type(), Wkb::wkbPoint | Wkb::wkbLineString | Wkb::wkbLinearRing | Wkb::wkbCircularString)
    }

    /// Its rings or members.
    pub fn parts(self) -> impl Iterator<Item = Self> {
        // SAFETY: see `full_type`.
        let count = unsafe { gdal_sys::OGR_G_GetGeometryCount(self.0) };
        // SAFETY: a part lives as long as its whole.
        (0..count).filter_map(move |index| unsafe { Self::new(gdal_sys::OGR_G_GetGeometryRef(self.0, index)) })
    }

    /// Gives `visit` a copy whose curves are fine lines.
    pub fn with_lines_for_curves<T>(self, visit: impl FnOnce(Shape) -> T) -> T {
        visit(OwnedShape::with_lines_for_curves(self).as_ref().map_or(self, OwnedShape::shape))
    }

    pub fn bounds(self) -> Bounds {
        let mut envelope = gdal_sys::OGREnvelope { MinX: 0.0, MaxX: 0.0, MinY: 0.0, MaxY: 0.0 };
        // SAFETY: see `full_type`.
        unsafe { gdal_sys::OGR_G_GetEnvelope(self.0, &raw mut envelope) };
        Bounds { min: DVec2::new(envelope.MinX, envelope.MinY), max: DVec2::new(envelope.MaxX, envelope.MaxY) }
    }

    /// As little-endian ISO WKB.
    pub fn to_wkb(self) -> Vec<u8> {
        // SAFETY: the buffer has the size that GDAL asks for.
        unsafe {
            let mut bytes = vec![0; gdal_sys::OGR_G_WkbSizeEx(self.0)];
            gdal_sys::OGR_G_ExportToIsoWkb(self.0, gdal_sys::OGRwkbByteOrder::wkbNDR, bytes.as_mut_ptr());
            bytes
        }
    }

    /// Fills `into` with the vertices of a leaf.
    pub fn read(self, into: &mut Vec<Vertex>) {
        // SAFETY: `into` has room for every point, at the stride given.
        unsafe {
            into.clear();
            into.resize(gdal_sys::OGR_G_GetPointCount(self.0) as usize, [0.0; 4]);
            let first = into.as_mut_ptr().cast::<f64>();
            let at = |axis: usize, is_present: bool| {
                if is_present { first.wrapping_add(axis).cast() } else { std::ptr::null_mut() }
            };
            let (x, y, z, m) = (at(0, true), at(1, true), at(2, self.has_z()), at(3, self.has_m()));
            if !into.is_empty() {
                gdal_sys::OGR_G_GetPointsZM(self.0, x, 32, y, 32, z, 32, m, 32);
            }
        }
    }

    /// A Shapefile tells holes by their running anticlockwise. GDAL's own guess takes a hole that has Z for a shell.
    pub fn wind_for_shapefile(self) {
        if self.flat_type() != Wkb::wkbPolygon {
            return self.parts().for_each(Self::wind_for_shapefile);
        }
        let mut vertices = Vec::new();
        for (index, ring) in self.parts().enumerate() {
            ring.read(&mut vertices);
            if is_anticlockwise(&vertices.iter().map(position).collect::<Vec<_>>()) == (index == 0) {
                vertices.reverse();
                ring.write(&vertices);
            }
        }
    }

    /// Where the first of its [`Shape::lists`] starts.
    pub fn first_position(self) -> Option<DVec2> {
        if !self.is_leaf() {
            return self.parts().find_map(Self::first_position);
        }
        // SAFETY: see `full_type`. The vertex is only read if there is one.
        unsafe {
            let has_any = gdal_sys::OGR_G_GetPointCount(self.0) > 0;
            has_any.then(|| DVec2::new(gdal_sys::OGR_G_GetX(self.0, 0), gdal_sys::OGR_G_GetY(self.0, 0)))
        }
    }

    /// The vertices of each of its leaves.
    pub fn lists(self) -> Vec<Vec<Vertex>> {
        if !self.is_leaf() {
            return self.parts().flat_map(Self::lists).collect();
        }
        let mut vertices = Vec::new();
        self.read(&mut vertices);
        Vec::from_iter((!vertices.is_empty()).then_some(vertices))
    }

    /// Replaces the vertices of a leaf.
    pub fn write(self, vertices: &[Vertex]) {
        let at = |axis: usize, is_present: bool| {
            if is_present { vertices.as_ptr().cast::<f64>().wrapping_add(axis).cast() } else { std::ptr::null() }
        };
        let (x, y, z, m) = (at(0, true), at(1, true), at(2, self.has_z()), at(3, self.has_m()));
        // SAFETY: as in `read`. A null axis is one that the geometry does not have.
        unsafe { gdal_sys::OGR_G_SetPointsZM(self.0, vertices.len() as i32, x, 32, y, 32, z, 32, m, 32) };
    }
}

/// A geometry that no row has yet.
pub(crate) struct OwnedShape(OGRGeometryH);

impl Drop for OwnedShape {
    fn drop(&mut self) {
        // SAFETY: the geometry is ours alone. So it is in the other methods.
        unsafe { gdal_sys::OGR_G_DestroyGeometry(self.0) }
    }
}

impl OwnedShape {
    /// An empty geometry of a type that GDAL knows, with the axes that `model` has.
    pub fn empty(flat_type: Wkb::Type, model: Shape) -> Self {
        // SAFETY: see `drop`.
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

    /// A copy whose curves are fine lines.
    pub fn with_lines_for_curves(shape: Shape) -> Option<Self> {
        // SAFETY: the shape is live.
        let handle = unsafe { gdal_sys::OGR_G_GetLinearGeometry(shape.0, 1.0, std::ptr::null_mut()) };
        (!handle.is_null()).then(|| Self(handle))
    }

    /// Adds rings or members.
    pub fn with_parts(self, parts: impl IntoIterator<Item = Self>) -> Self {
        for part in parts {
            // SAFETY: see `drop`. GDAL takes the part over only if it fits.
            if unsafe { gdal_sys::OGR_G_AddGeometryDirectly(self.0, part.0) } == gdal_sys::OGRErr::OGRERR_NONE {
                part.into_handle();
            }
        }
        self
    }

    pub fn shape(&self) -> Shape<'_> {
        Shape(self.0, PhantomData)
    }

    pub fn into_handle(self) -> OGRGeometryH {
        std::mem::ManuallyDrop::new(self).0
    }
}

/// Whether a closed `ring` runs anticlockwise.
///
/// An edge that jumps across 180° makes nonsense of the signed area. So a ring with an edge that long is judged by the
/// turn at its lowest vertex, as GDAL judges it on reading. For a simple ring in any unit, the two agree.
fn is_anticlockwise(ring: &[DVec2]) -> bool {
    let by_area = signed_area(ring) > 0.0;
    let has_long_edge = ring.array_windows().any(|[a, b]| (a.x - b.x).abs() > 180.0);
    if !has_long_edge || !crate::crs::fits_degrees(Bounds::from_points(ring.iter().copied())) {
        return by_area;
    }
    let corners = &ring[1..];
    let lowest = (0..corners.len()).min_by(|&a, &b| corners[a].y.total_cmp(&corners[b].y)).unwrap_or(0);
    let [before, at, after] = [corners.len() - 1, 0, 1].map(|offset| corners[(lowest + offset) % corners.len()]);
    let turn = (at - before).perp_dot(after - at);
    if turn == 0.0 { by_area } else { turn > 0.0 }
}
