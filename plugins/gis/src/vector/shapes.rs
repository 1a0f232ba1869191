//! Moves coordinates between OGR geometries and flat paths.

use std::ptr::null_mut;

use drape_geometry::internal::{Kept, PathKind, Paths, nearest_share};
use gdal::vector::Feature;
use gdal_sys::{OGRGeometryH, OGRwkbGeometryType as Wkb};
use glam::DVec2;

/// A line, ring or point inside a geometry that outlives it.
struct Leaf {
    handle: OGRGeometryH,
    /// `None` for a point.
    kind: Option<PathKind>,
    /// It stands in for a curve or is part of a surface, so it cannot be edited.
    fixed: bool,
}

/// Visits the leaves of every geometry of `feature`, always in one order. Curves come as lines.
fn for_each_leaf(feature: &Feature, visit: &mut impl FnMut(Leaf)) {
    /// # Safety
    /// `handle` is null or a live geometry.
    unsafe fn walk(handle: OGRGeometryH, kind: PathKind, fixed: bool, visit: &mut impl FnMut(Leaf)) {
        // SAFETY: children live as long as their parent, and the linear copy is ours to destroy.
        unsafe {
            if handle.is_null() || gdal_sys::OGR_G_IsEmpty(handle) != 0 {
                return;
            }
            let children = (0..)
                .take_while(|&i| i < gdal_sys::OGR_G_GetGeometryCount(handle))
                .map(|i| (i, gdal_sys::OGR_G_GetGeometryRef(handle, i)));
            match gdal_sys::OGR_GT_Flatten(gdal_sys::OGR_G_GetGeometryType(handle)) {
                Wkb::wkbPoint => visit(Leaf { handle, kind: None, fixed }),
                Wkb::wkbLineString | Wkb::wkbLinearRing => visit(Leaf { handle, kind: Some(kind), fixed }),
                shape @ (Wkb::wkbPolygon | Wkb::wkbTriangle | Wkb::wkbCurvePolygon) => {
                    children.for_each(|(i, ring)| {
                        walk(
                            ring,
                            if i == 0 { PathKind::Shell } else { PathKind::Hole },
                            fixed || shape == Wkb::wkbTriangle,
                            visit,
                        );
                    })
                }
                Wkb::wkbCircularString | Wkb::wkbCompoundCurve => {
                    let linear = gdal_sys::OGR_G_GetLinearGeometry(handle, 1.0, null_mut());
                    walk(linear, kind, true, visit);
                    gdal_sys::OGR_G_DestroyGeometry(linear);
                }
                _ => children.for_each(|(_, part)| walk(part, PathKind::Line, fixed, visit)),
            }
        }
    }
    // SAFETY: the feature is live, and owns its geometries.
    unsafe {
        for field in 0..gdal_sys::OGR_F_GetGeomFieldCount(feature.c_feature()) {
            walk(gdal_sys::OGR_F_GetGeomFieldRef(feature.c_feature(), field), PathKind::Line, false, visit);
        }
    }
}

impl Leaf {
    /// Fills `into` with X, Y, Z and M.
    fn read(&self, into: &mut Vec<[f64; 4]>) {
        // SAFETY: `into` has room for every point, at the stride given.
        unsafe {
            into.clear();
            into.resize(gdal_sys::OGR_G_GetPointCount(self.handle) as usize, [0.0; 4]);
            let at = |axis: usize| into.as_ptr().cast::<f64>().cast_mut().wrapping_add(axis).cast();
            gdal_sys::OGR_G_GetPointsZM(self.handle, at(0), 32, at(1), 32, at(2), 32, at(3), 32);
        }
    }

    fn write(&self, points: &[[f64; 4]]) {
        // SAFETY: as in `read`. A null axis is one that the geometry does not have.
        unsafe {
            let at = |axis: usize, present: i32| {
                if present != 0 { points.as_ptr().cast::<f64>().wrapping_add(axis).cast() } else { std::ptr::null() }
            };
            let (z, m) = (at(2, gdal_sys::OGR_G_Is3D(self.handle)), at(3, gdal_sys::OGR_G_IsMeasured(self.handle)));
            gdal_sys::OGR_G_SetPointsZM(self.handle, points.len() as i32, at(0, 1), 32, at(1, 1), 32, z, 32, m, 32);
        }
    }
}

fn position(point: &[f64; 4]) -> DVec2 {
    DVec2::new(point[0], point[1])
}

/// Scratch space for reading and editing features, and a count of what was skipped.
#[derive(Default)]
pub(super) struct Shapes {
    points: Vec<[f64; 4]>,
    edited: Vec<[f64; 4]>,
    kept: Vec<Kept>,
    /// Coordinates that were not finite.
    pub skipped: usize,
}

impl Shapes {
    fn load(&mut self, leaf: &Leaf) -> usize {
        leaf.read(&mut self.points);
        let before = self.points.len();
        self.points.retain(|point| Paths::admits(position(point)));
        before - self.points.len()
    }

    /// Adds the geometry of `feature` to `map`.
    pub fn add(&mut self, feature: &Feature, id: u32, map: &mut Paths) {
        for_each_leaf(feature, &mut |leaf| {
            self.skipped += self.load(&leaf);
            match leaf.kind {
                Some(kind) => map.push(kind, id, self.points.iter().map(position)).fixed = leaf.fixed,
                None => map.points.extend(self.points.iter().map(|point| (position(point), id))),
            }
        });
    }

    /// Cuts each path of `feature` down to what `trace` gives for it, in the order of [`Shapes::add`].
    pub fn edit(&mut self, feature: &mut Feature, mut trace: impl FnMut(&mut Vec<Kept>)) {
        for_each_leaf(feature, &mut |leaf| {
            if leaf.kind.is_none() {
                return;
            }
            trace(&mut self.kept);
            if leaf.fixed {
                return;
            }
            self.load(&leaf);
            self.edited.clear();
            self.edited.extend(self.kept.iter().map(|kept| match *kept {
                Kept::Own(index) => self.points[index],
                Kept::Inserted { after, at } => {
                    let from = &self.points[after];
                    let to = self.points[after..]
                        .iter()
                        .find(|to| position(to) != position(from))
                        .unwrap_or(&self.points[0]);
                    let share = nearest_share(at, position(from), position(to));
                    [at.x, at.y, from[2] + (to[2] - from[2]) * share, from[3] + (to[3] - from[3]) * share]
                }
            }));
            leaf.write(&self.edited);
        });
    }
}
