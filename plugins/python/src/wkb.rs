//! Reads and writes little-endian ISO WKB. Geometries cross between Python and Rust in that form, because shapely can
//! convert whole arrays to and from it at once.

use drape_geometry::vertices::Vertex;

// The WKB codes of the geometry types, without the thousands that stand for Z and M.
pub const POINT: u32 = 1;
const LINE: u32 = 2;
pub const POLYGON: u32 = 3;
const MULTIPOINT: u32 = 4;
pub const MULTIPOLYGON: u32 = 6;
pub const COLLECTION: u32 = 7;

const LITTLE_ENDIAN: u8 = 1;
/// Collections may be nested this deeply, which keeps the recursion from overflowing the stack.
const MAX_DEPTH: usize = 64;

/// A parsed geometry. A point, a line or a polygon has lists of vertices, and every other type has members.
#[derive(Clone)]
pub struct Shape {
    /// The code of the geometry's type, such as [`POLYGON`].
    pub kind: u32,
    pub has_z: bool,
    pub has_m: bool,
    /// A point or a line has one list, and a polygon has one for each ring.
    pub vertex_lists: Vec<Vec<Vertex>>,
    pub members: Vec<Shape>,
}

/// Takes a `u32` from the start of `bytes`.
fn read_u32(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?))
}

/// Takes `count` vertices from the start of `bytes`. `axes` gives the index in a [`Vertex`] of each number that is
/// stored.
fn read_vertices(bytes: &mut &[u8], count: u32, axes: &[usize]) -> Option<Vec<Vertex>> {
    let (numbers, _) = bytes.split_off(..8 * axes.len() * count as usize)?.as_chunks::<8>();
    if axes.len() == 2 {
        // Most maps have only X and Y, and this loop is much faster than the general one.
        let (pairs, _) = numbers.as_chunks::<2>();
        return Some(pairs.iter().map(|&[x, y]| [f64::from_le_bytes(x), f64::from_le_bytes(y), 0.0, 0.0]).collect());
    }
    let to_vertex = |numbers: &[[u8; 8]]| {
        let mut vertex = [0.0; 4];
        for (&axis, &number) in axes.iter().zip(numbers) {
            vertex[axis] = f64::from_le_bytes(number);
        }
        vertex
    };
    Some(numbers.chunks_exact(axes.len()).map(to_vertex).collect())
}

impl Shape {
    /// Parses a geometry. Returns `None` if it has curves, is nested too deeply, or is not little-endian ISO WKB.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        Self::read(&mut bytes, 0)
    }

    /// An empty geometry of the type `kind`, which has Z and M if this one does.
    pub fn empty_like(&self, kind: u32) -> Self {
        Self { kind, has_z: self.has_z, has_m: self.has_m, vertex_lists: Vec::new(), members: Vec::new() }
    }

    /// The indices in a [`Vertex`] of the numbers that this geometry stores.
    fn axes(&self) -> &'static [usize] {
        match (self.has_z, self.has_m) {
            (false, false) => &[0, 1],
            (true, false) => &[0, 1, 2],
            (false, true) => &[0, 1, 3],
            (true, true) => &[0, 1, 2, 3],
        }
    }

    fn read(bytes: &mut &[u8], depth: usize) -> Option<Self> {
        if depth >= MAX_DEPTH || *bytes.split_off_first()? != LITTLE_ENDIAN {
            return None;
        }
        // The code is that of the type, plus 1000 for Z, plus 2000 for M.
        let code = read_u32(bytes)?;
        let mut shape = Self {
            kind: code % 1000,
            has_z: matches!(code / 1000, 1 | 3),
            has_m: code / 1000 >= 2,
            vertex_lists: Vec::new(),
            members: Vec::new(),
        };
        match shape.kind {
            POINT => shape.vertex_lists.push(read_vertices(bytes, 1, shape.axes())?),
            LINE | POLYGON => {
                let list_count = if shape.kind == LINE { 1 } else { read_u32(bytes)? };
                for _ in 0..list_count {
                    let vertex_count = read_u32(bytes)?;
                    shape.vertex_lists.push(read_vertices(bytes, vertex_count, shape.axes())?);
                }
            }
            MULTIPOINT..=COLLECTION => {
                for _ in 0..read_u32(bytes)? {
                    shape.members.push(Self::read(bytes, depth + 1)?);
                }
            }
            _ => return None,
        }
        Some(shape)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let vertex_count: usize = self.simple_parts().iter().flat_map(|part| &part.vertex_lists).map(Vec::len).sum();
        let mut bytes = Vec::with_capacity(64 + 8 * self.axes().len() * vertex_count);
        self.write(&mut bytes);
        bytes
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.push(LITTLE_ENDIAN);
        bytes.extend((self.kind + 1000 * u32::from(self.has_z) + 2000 * u32::from(self.has_m)).to_le_bytes());
        if self.kind >= POLYGON {
            let ring_or_member_count = self.vertex_lists.len() + self.members.len();
            bytes.extend((ring_or_member_count as u32).to_le_bytes());
        }
        let axes = self.axes();
        for vertices in &self.vertex_lists {
            if self.kind != POINT {
                bytes.extend((vertices.len() as u32).to_le_bytes());
            }
            for vertex in vertices {
                for &axis in axes {
                    bytes.extend(vertex[axis].to_le_bytes());
                }
            }
        }
        for member in &self.members {
            member.write(bytes);
        }
    }

    /// The geometry's points, lines and polygons, however deeply they are nested in collections.
    pub fn simple_parts(&self) -> Vec<&Self> {
        if self.kind <= POLYGON { vec![self] } else { self.members.iter().flat_map(Self::simple_parts).collect() }
    }

    /// Visits the vertices of each line and ring, in the order of [`Shape::simple_parts`].
    pub fn for_each_path(&mut self, visit: &mut impl FnMut(&mut Vec<Vertex>)) {
        if self.kind != POINT {
            for vertices in &mut self.vertex_lists {
                visit(vertices);
            }
        }
        for member in &mut self.members {
            member.for_each_path(visit);
        }
    }
}
