//! Vertices on the GPU, and ranges of them to draw.
//!
//! Vertex shaders fetch their own records, so one small index buffer serves every mesh, and a frame's
//! choice of detail is only a list of ranges for one indirect draw. Nothing is uploaded as the camera moves.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use drape_render::{DataTexture, Gpu};

/// Set in a record's word if no segment leads on from it.
pub const BREAK: u32 = 1 << 31;
/// How many records back or ahead a shader may look.
pub const MOST_OFFSET: usize = 2048;
/// How many records one pattern of indices covers.
pub const RECORDS_PER_DRAW: u32 = 4096;
const MOST_PAGE_RECORDS: usize = 1 << 21;

/// One vertex. Each shader gives `third` and `word` its own meaning.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct Record {
    pub at: [i32; 2],
    pub third: u32,
    pub word: u32,
}

/// Part of some [`Records`] that fits one table.
pub struct Page {
    pub records: DataTexture,
    /// A number for each record: the length of line before it, for dashes, or the height that its curtain reaches.
    pub alongs_m: DataTexture,
}

/// Records in overlapping pages, so that a record's neighbours are always on its own page.
pub struct Records {
    pages: Vec<Page>,
    per_page: usize,
    pub count: u32,
}

impl Records {
    /// `alongs_m` is empty, or has an entry for each record.
    pub fn new(gpu: &Gpu, records: &[Record], alongs_m: &[f32]) -> Arc<Self> {
        let room = DataTexture::max_texels(gpu).min(MOST_PAGE_RECORDS);
        let per_page = room.saturating_sub(2 * MOST_OFFSET).max(1);
        let page = |first: usize| {
            let range = first.saturating_sub(MOST_OFFSET)..records.len().min(first + per_page + MOST_OFFSET);
            Page {
                records: DataTexture::new(gpu, &records[range.clone()]),
                alongs_m: DataTexture::new(gpu, alongs_m.get(range).unwrap_or_default()),
            }
        };
        let pages = (0..records.len()).step_by(per_page).map(page).collect();
        Arc::new(Self { pages, per_page, count: records.len() as u32 })
    }

    pub fn bytes(&self) -> u64 {
        self.pages.iter().map(|page| page.records.bytes() + page.alongs_m.bytes()).sum()
    }
}

/// Ranges of records.
#[derive(Clone, Default)]
pub struct Draws(Vec<(Arc<Records>, Vec<Range<u32>>)>);

impl Draws {
    pub fn all(records: &Arc<Records>) -> Self {
        let mut draws = Self::default();
        draws.add(records, 0..records.count);
        draws
    }

    #[inline]
    pub fn add(&mut self, records: &Arc<Records>, range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        match self.0.iter_mut().find(|(known, _)| Arc::ptr_eq(known, records)) {
            None => self.0.push((records.clone(), vec![range])),
            Some((_, ranges)) => match ranges.last_mut() {
                Some(last) if last.end == range.start => last.end = range.end,
                _ => ranges.push(range),
            },
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn count(&self) -> usize {
        self.0.iter().flat_map(|(_, ranges)| ranges).map(|range| range.len()).sum()
    }

    /// Each page with its ranges, which count from its own first record. None is longer than `most`.
    pub fn by_page(&self, most: u32) -> Vec<(&Page, Vec<Range<u32>>)> {
        let mut all = Vec::new();
        for (records, ranges) in &self.0 {
            let (per_page, first_page) = (records.per_page as u32, all.len());
            all.extend(records.pages.iter().map(|page| (page, Vec::new())));
            for Range { mut start, end } in ranges.iter().cloned() {
                while start < end {
                    let page = start / per_page;
                    let count = (end.min((page + 1) * per_page) - start).min(most);
                    let first = start - (page * per_page).saturating_sub(MOST_OFFSET as u32);
                    let (_, own_ranges) = &mut all[first_page + page as usize];
                    own_ranges.push(first..first + count);
                    start += count;
                }
            }
        }
        all.retain(|(_, ranges)| !ranges.is_empty());
        all
    }
}
