//! A mesh of pieces at every step of detail, laid out so that a block at one step is one range.

use std::ops::Range;
use std::sync::Arc;

use crate::lod::{Detail, LodMap, RUNGS, Step, Tolerance, rung_m};
use drape_render::Gpu;
use rayon::prelude::*;

use crate::mesh::vertices::{Draws, Record, Records};

const ITEMS_PER_TASK: usize = 2048;

/// One piece of the mesh.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Item {
    pub batch: u32,
    pub block: u32,
    pub piece: u32,
    /// A stroke's tag, or a fill's weight.
    pub tag: i32,
}

/// The items of one batch in one block.
pub struct Group {
    pub batch: u32,
    pub block: u32,
    items: Range<usize>,
}

/// Records as they are made.
#[derive(Default)]
pub struct Mesh {
    pub records: Vec<Record>,
    pub alongs_m: Vec<f32>,
}

/// Makes the records of some items at a tolerance, and calls back as it starts each.
pub type Mesher = dyn Fn(&[Item], Tolerance, &mut Mesh, &mut dyn FnMut(usize)) + Send + Sync;

/// All items at one tolerance.
struct Cut {
    tolerance: Tolerance,
    records: Arc<Records>,
    /// The first record of each item, and one past the last.
    starts: Vec<u32>,
}

#[derive(Clone)]
pub struct Ladder {
    items: Arc<[Item]>,
    pub groups: Arc<[Group]>,
    mesher: Arc<Mesher>,
    span_m: f64,
    /// The original, the cut at ε, and the rungs above ε.
    cuts: [Option<Arc<Cut>>; RUNGS + 2],
}

impl Ladder {
    /// A ladder with no steps yet, for the pieces of `arcs`, each given with its batch and tag.
    pub fn new(map: &LodMap, arcs: impl Iterator<Item = (u32, u32, i32)>, mesher: Arc<Mesher>) -> Self {
        let pieces = arcs.flat_map(|(arc, batch, tag)| {
            map.topology.pieces_of(arc).map(move |piece| Item {
                batch,
                block: map.block_of[piece],
                piece: piece as u32,
                tag,
            })
        });
        let mut items: Vec<_> = pieces.filter(|item| item.block != u32::MAX).collect();
        items.par_sort_unstable();
        let groups = items.chunk_by(|a, b| (a.batch, a.block) == (b.batch, b.block)).scan(0, |end, alike| {
            *end += alike.len();
            Some(Group { batch: alike[0].batch, block: alike[0].block, items: *end - alike.len()..*end })
        });
        Self {
            groups: groups.collect(),
            items: items.into(),
            mesher,
            span_m: map.ground.span_m(),
            cuts: Default::default(),
        }
    }

    /// Adds the steps that are missing: the original and, given ε, that and the rungs above it.
    pub fn with_steps(mut self, gpu: &Gpu, epsilon_m: Option<f64>) -> Self {
        let span_m = self.span_m;
        let rungs = (0..RUNGS).map(|rung| {
            let metres = rung_m(span_m, rung);
            epsilon_m.is_some_and(|epsilon_m| metres > epsilon_m).then_some(Tolerance::Rung(metres))
        });
        let tolerances = [Some(Tolerance::Zero), epsilon_m.map(Tolerance::Epsilon)].into_iter().chain(rungs);
        for (index, tolerance) in tolerances.enumerate() {
            let Some(tolerance) = tolerance else { continue };
            if self.cuts[index].as_ref().is_none_or(|cut| cut.tolerance != tolerance) {
                self.cuts[index] = Some(Arc::new(self.cut(gpu, tolerance)));
            }
        }
        self
    }

    fn cut(&self, gpu: &Gpu, tolerance: Tolerance) -> Cut {
        let part = |items: &[Item]| {
            let (mut mesh, mut starts) = (Mesh::default(), Vec::with_capacity(items.len()));
            (self.mesher)(items, tolerance, &mut mesh, &mut |start| starts.push(start as u32));
            (mesh, starts)
        };
        let parts: Vec<_> = self.items.par_chunks(ITEMS_PER_TASK).map(part).collect();
        let (mut all, mut starts) = (Mesh::default(), Vec::with_capacity(self.items.len() + 1));
        all.records.reserve(parts.iter().map(|(mesh, _)| mesh.records.len()).sum());
        for (mesh, own) in parts {
            starts.extend(own.iter().map(|start| start + all.records.len() as u32));
            all.records.extend(mesh.records);
            all.alongs_m.extend(mesh.alongs_m);
        }
        starts.push(all.records.len() as u32);
        Cut { tolerance, records: Records::new(gpu, &all.records, &all.alongs_m), starts }
    }

    /// The step, or a finer one while that is still being built.
    fn at(&self, step: Step) -> Option<&Cut> {
        let index = match step {
            Step::Original => 0,
            Step::Epsilon => 1,
            Step::Rung(rung) => 2 + usize::from(rung),
        };
        self.cuts[..=index].iter().rev().find_map(Option::as_deref)
    }

    /// Calls `add` with the ranges that draw a group, and whether each is of refined pieces.
    #[inline]
    pub fn select(&self, group: &Group, detail: &Detail, mut add: impl FnMut(bool, &Arc<Records>, Range<u32>)) {
        let (Some(usual), Some(original)) = (self.at(detail.step), self.at(Step::Original)) else { return };
        if detail.refined.is_empty() {
            return add(false, &usual.records, usual.starts[group.items.start]..usual.starts[group.items.end]);
        }
        for item in group.items.clone() {
            let is_refined = detail.refined.binary_search(&self.items[item].piece).is_ok();
            let cut = if is_refined { original } else { usual };
            add(is_refined, &cut.records, cut.starts[item]..cut.starts[item + 1]);
        }
    }

    /// The original pieces of the blocks that pass `is_wanted`.
    pub fn originals(&self, is_wanted: impl Fn(u32) -> bool) -> Draws {
        let mut draws = Draws::default();
        for group in self.groups.iter().filter(|group| is_wanted(group.block)) {
            self.select(group, &Detail::default(), |_, records, range| draws.add(records, range));
        }
        draws
    }

    pub fn bytes(&self) -> u64 {
        self.cuts.iter().flatten().map(|cut| cut.records.bytes()).sum()
    }
}
