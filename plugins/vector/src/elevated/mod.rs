//! Lines that hang at their own Z, with their curtains, and the stems of such points.
//!
//! They are ribbons that face the camera, over the finished scene. What is under the ground, such as a borehole, shows
//! faintly through it.

pub(crate) mod draw;

use std::sync::Arc;

use bevy::math::DVec3;
use bevy::prelude::*;
use drape_geometry::plane::Bounds;
use drape_render::{DataTexture, Gpu, Heights};
use drape_style::{DistanceRange, Symbol};

use crate::build::snapshot::LayerSource;
use crate::mesh::lattice::Lattice;
use crate::mesh::vertices::{BREAK, Record, Records};
use crate::style::resolved::Styled;

/// A stretch of a line that is all above the ground, or all under it.
pub struct AloftLine {
    /// Whose it is.
    pub feature: u32,
    /// In the map.
    pub vertices: Vec<DVec3>,
    /// Whether it is under the ground.
    pub is_buried: bool,
    /// Where it shows.
    pub distances: DistanceRange,
    paint: u16,
    has_curtain: bool,
}

/// The lines on one side of the ground.
struct Side {
    lines: Arc<Records>,
    /// Their second buffer has the height that each vertex is joined to.
    curtains: Arc<Records>,
}

/// All of a layer's lines that do not lie on the ground.
pub struct Aloft {
    lines: Vec<AloftLine>,
    above: Side,
    buried: Side,
    /// Those of the lines, and then those of their casings.
    paints: DataTexture,
    paint_count: u32,
    has_casings: bool,
}

/// Whose a line is, and how it looks.
#[derive(Clone, Copy)]
struct LineStyle {
    feature: u32,
    paint: u16,
    distances: DistanceRange,
    has_curtain: bool,
}

/// Cuts lines to an area, and parts them where they pass through the ground.
struct Cutter<'a> {
    ground: &'a dyn Heights,
    area: Bounds,
    lines: Vec<AloftLine>,
}

fn ground_under(ground: &dyn Heights, at: DVec3) -> f64 {
    let extent = ground.extent();
    let nearest = at.xy().clamp(extent.min, extent.max);
    ground.height_m(nearest).unwrap_or_else(|| ground.range_m(Bounds::from_points([nearest]))[0])
}

impl Cutter<'_> {
    /// `vertices` have their Z as the layer has it.
    fn add(&mut self, vertices: impl Iterator<Item = DVec3>, feature: u32, paint: u16, symbol: &Symbol) {
        let lifted = |at: DVec3| at.with_z(symbol.elevation.altitude.height_m(at.z, ground_under(self.ground, at)));
        let vertices: Vec<DVec3> = vertices.map(lifted).collect();
        let has_curtain = symbol.elevation.has_curtain && symbol.fill.is_none();
        self.add_lifted(&vertices, LineStyle { feature, paint, distances: symbol.distances, has_curtain });
    }

    fn add_lifted(&mut self, vertices: &[DVec3], LineStyle { feature, paint, distances, has_curtain }: LineStyle) {
        let first = self.lines.len();
        let mut add_piece = |from: DVec3, to: DVec3, is_buried: bool| match self.lines[first..].last_mut() {
            Some(line) if line.is_buried == is_buried && line.vertices.last() == Some(&from) => line.vertices.push(to),
            _ => {
                let vertices = vec![from, to];
                self.lines.push(AloftLine { feature, vertices, is_buried, distances, paint, has_curtain });
            }
        };
        for edge in vertices.windows(2) {
            let Some(shares) = self.area.clip(edge[0].xy(), edge[1].xy()) else { continue };
            let [from, to] = shares.map(|share| if share == 1.0 { edge[1] } else { edge[0].lerp(edge[1], share) });
            let [from_m, to_m] = [from, to].map(|at| at.z - ground_under(self.ground, at));
            if from_m * to_m < 0.0 {
                let crossing = from.lerp(to, from_m / (from_m - to_m));
                add_piece(from, crossing, from_m < 0.0);
                add_piece(crossing, to, to_m < 0.0);
            } else {
                add_piece(from, to, from_m + to_m < 0.0);
            }
        }
    }
}

impl AloftLine {
    fn records(&self, lattice: Lattice) -> impl Iterator<Item = Record> {
        self.vertices.iter().zip(1..).map(move |(at, count)| Record {
            at: lattice.fix(at.xy()).into(),
            third: (at.z as f32).to_bits(),
            word: u32::from(self.paint) | if count == self.vertices.len() { BREAK } else { 0 },
        })
    }

    /// The length before each vertex. Unlike that of a line on the ground, it counts the climb.
    fn alongs_m(&self) -> impl Iterator<Item = f32> {
        let steps = self.vertices.windows(2).scan(0.0, |along_m, edge| {
            *along_m += edge[0].distance(edge[1]);
            Some(*along_m as f32)
        });
        std::iter::once(0.0).chain(steps)
    }

    /// The heights that its curtain reaches. One that hangs down goes into the ground, which then cuts it to shape.
    fn curtain_ends(&self, ground: &dyn Heights) -> impl Iterator<Item = f32> {
        (0..self.vertices.len()).map(move |index| {
            let neighbours = &self.vertices[index.saturating_sub(1)..self.vertices.len().min(index + 2)];
            let lowest_m = || ground.range_m(Bounds::from_points(neighbours.iter().map(|at| at.xy())))[0];
            (if self.is_buried { ground_under(ground, self.vertices[index]) } else { lowest_m() }) as f32
        })
    }
}

impl Side {
    fn new(gpu: &Gpu, lines: &[&AloftLine], ground: &dyn Heights, lattice: Lattice) -> Self {
        let records = |lines: &[&AloftLine]| lines.iter().flat_map(|line| line.records(lattice)).collect::<Vec<_>>();
        let curtained: Vec<_> = lines.iter().copied().filter(|line| line.has_curtain).collect();
        let alongs_m: Vec<f32> = lines.iter().flat_map(|line| line.alongs_m()).collect();
        let ends_m: Vec<f32> = curtained.iter().flat_map(|line| line.curtain_ends(ground)).collect();
        Self {
            lines: Records::new(gpu, &records(lines), &alongs_m),
            curtains: Records::new(gpu, &records(&curtained), &ends_m),
        }
    }
}

impl Aloft {
    /// None if the layer has no such lines in `area`.
    pub(crate) fn new(
        gpu: &Gpu,
        source: &LayerSource,
        styled: &Styled,
        area: Bounds,
        lattice: Lattice,
    ) -> Option<Self> {
        let altitudes = source.mapped.shapes().altitudes.as_ref()?;
        let (palette, ground) = (&styled.aloft, source.footing());
        let mut cutter = Cutter { ground, area, lines: Vec::new() };
        for path in &altitudes.paths.paths {
            for (paint, symbol) in palette.with_symbols(path.feature).filter(|(_, symbol)| symbol.stroke.is_some()) {
                cutter.add(altitudes.vertices(path), path.feature, paint, symbol);
            }
        }
        for (at, feature) in altitudes.points() {
            for (paint, symbol) in palette.with_symbols(feature).filter(|(_, symbol)| symbol.elevation.has_curtain) {
                let Some(ground_m) = ground.height_m(at.xy()) else { continue };
                let stem = [at.with_z(ground_m), at.with_z(symbol.elevation.altitude.height_m(at.z, ground_m))];
                cutter.add_lifted(&stem, LineStyle { feature, paint, distances: symbol.distances, has_curtain: false });
            }
        }
        let mut lines = Some(cutter.lines).filter(|lines| !lines.is_empty())?;
        lines.sort_by_key(|line| line.paint);
        let (buried, above): (Vec<_>, Vec<_>) = lines.iter().partition(|line| line.is_buried);
        let [above, buried] = [above, buried].map(|lines| Side::new(gpu, &lines, ground, lattice));
        let casings = palette.companions.concat();
        Some(Self {
            lines,
            above,
            buried,
            paints: DataTexture::new(gpu, &[&palette.paints[..], &casings].concat()),
            paint_count: palette.paints.len() as u32,
            has_casings: casings.iter().any(|casing| casing.colour[3] > 0),
        })
    }

    /// All of them.
    pub fn lines(&self) -> &[AloftLine] {
        &self.lines
    }

    pub(crate) fn bytes(&self) -> u64 {
        [&self.above, &self.buried].map(|side| side.lines.bytes() + side.curtains.bytes()).iter().sum()
    }
}
