//! Vertices on the GPU, and ranges of them to draw.
//!
//! Vertex shaders fetch their own vertices from a texture. So one small index buffer serves every mesh, and a frame's
//! choice of detail is just a list of ranges for one indirect draw. Nothing is uploaded as the camera moves.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use drape_render::{DataTexture, Gpu};

/// Set in the last word of a vertex from which no segment starts. Must match `layer.wgsl`.
pub const END_OF_STRIP: u32 = 1 << 31;
/// How far before or after its own vertex a shader may read.
pub const MAX_VERTEX_OFFSET: usize = 2048;
/// The most vertices that one draw covers, which is what the shared index buffers are sized for.
pub const VERTICES_PER_DRAW: u32 = 4096;
const MAX_PAGE_VERTICES: usize = 1 << 21;

/// As many vertices as fit in one texture.
pub struct VertexPage {
    pub vertices: DataTexture,
    /// One float per vertex, whose meaning depends on the shader: a length for dashes, or the height of a curtain.
    pub metres: DataTexture,
}

/// An array of 16-byte vertices, split into pages. The pages overlap, so a vertex's neighbours are on its own page.
pub struct GpuVertices {
    pages: Vec<VertexPage>,
    /// The number of vertices on a page, not counting the overlap.
    page_stride: usize,
    pub count: u32,
}

impl GpuVertices {
    /// Uploads the vertices. `metres` is either empty or has one value for each vertex.
    pub fn new<V: Pod>(gpu: &Gpu, vertices: &[V], metres: &[f32]) -> Arc<Self> {
        const { assert!(size_of::<V>() == 16, "a vertex is one texel") };
        let page_capacity = DataTexture::max_texels(gpu).min(MAX_PAGE_VERTICES);
        let page_stride = page_capacity.saturating_sub(2 * MAX_VERTEX_OFFSET).max(1);
        let upload_page = |first: usize| {
            let end = vertices.len().min(first + page_stride + MAX_VERTEX_OFFSET);
            let range = first.saturating_sub(MAX_VERTEX_OFFSET)..end;
            VertexPage {
                vertices: DataTexture::new(gpu, &vertices[range.clone()]),
                metres: DataTexture::new(gpu, metres.get(range).unwrap_or_default()),
            }
        };
        let pages = (0..vertices.len()).step_by(page_stride).map(upload_page).collect();
        Arc::new(Self { pages, page_stride, count: vertices.len() as u32 })
    }

    pub fn gpu_bytes(&self) -> u64 {
        self.pages.iter().map(|page| page.vertices.bytes() + page.metres.bytes()).sum()
    }
}

/// Ranges of vertices to draw, from one or more arrays.
#[derive(Clone, Default)]
pub struct VertexRanges(Vec<(Arc<GpuVertices>, Vec<Range<u32>>)>);

impl VertexRanges {
    pub fn all(vertices: &Arc<GpuVertices>) -> Self {
        let mut ranges = Self::default();
        ranges.add(vertices, 0..vertices.count);
        ranges
    }

    /// Adds a range. If it continues the previous range of the same array, the two are merged.
    #[inline]
    pub fn add(&mut self, vertices: &Arc<GpuVertices>, range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        let Some((_, ranges)) = self.0.iter_mut().find(|(array, _)| Arc::ptr_eq(array, vertices)) else {
            self.0.push((vertices.clone(), vec![range]));
            return;
        };
        match ranges.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => ranges.push(range),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn vertex_count(&self) -> usize {
        self.0.iter().flat_map(|(_, ranges)| ranges).map(|range| range.len()).sum()
    }

    /// Groups the ranges by page, and cuts them to at most `max_length`. They then count from the start of their page.
    pub fn by_page(&self, max_length: u32) -> Vec<(&VertexPage, Vec<Range<u32>>)> {
        let mut pages = Vec::new();
        for (vertices, ranges) in &self.0 {
            let stride = vertices.page_stride as u32;
            let first_page = pages.len();
            pages.extend(vertices.pages.iter().map(|page| (page, Vec::new())));
            for Range { mut start, end } in ranges.iter().cloned() {
                while start < end {
                    let page = start / stride;
                    let length = (end.min((page + 1) * stride) - start).min(max_length);
                    let start_in_page = start - (page * stride).saturating_sub(MAX_VERTEX_OFFSET as u32);
                    let (_, page_ranges) = &mut pages[first_page + page as usize];
                    page_ranges.push(start_in_page..start_in_page + length);
                    start += length;
                }
            }
        }
        pages.retain(|(_, ranges)| !ranges.is_empty());
        pages
    }
}
