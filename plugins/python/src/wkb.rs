//! Geometries as they cross over from Python and back: little-endian ISO WKB, which shapely makes and reads in bulk.

use drape_geometry::vertices::Vertex;

pub const POINT: u32 = 1;
const LINE: u32 = 2;
pub const POLYGON: u32 = 3;
pub const MULTIPOLYGON: u32 = 6;
pub const COLLECTION: u32 = 7;
const LITTLE_ENDIAN: u8 = 1;
const MOST_DEPTH: usize = 64;

/// A geometry. It has either lists or members.
#[derive(Clone)]
pub struct Shape {
    pub kind: u32,
    pub has_z: bool,
    pub has_m: bool,
    /// One for a point or a line, and one for each ring of a polygon.
    pub lists: Vec<Vec<Vertex>>,
    pub members: Vec<Shape>,
}

fn count(bytes: &mut &[u8]) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.split_off(..4)?.first_chunk()?))
}

impl Shape {
    /// None if it has curves, or is nested too deep.
    pub fn parse(mut bytes: &[u8]) -> Option<Self> {
        Self::read(&mut bytes, 0)
    }

    /// An empty geometry with the same axes.
    pub fn empty_like(&self, kind: u32) -> Self {
        Self { kind, has_z: self.has_z, has_m: self.has_m, lists: Vec::new(), members: Vec::new() }
    }

    /// Which numbers of a vertex it has.
    fn axes(&self) -> &'static [usize] {
        match (self.has_z, self.has_m) {
            (false, false) => &[0, 1],
            (true, false) => &[0, 1, 2],
            (false, true) => &[0, 1, 3],
            (true, true) => &[0, 1, 2, 3],
        }
    }

    fn read(bytes: &mut &[u8], depth: usize) -> Option<Self> {
        bytes.split_off_first().filter(|&&order| order == LITTLE_ENDIAN && depth < MOST_DEPTH)?;
        let code = count(bytes)?;
        let (has_z, has_m) = (matches!(code / 1000, 1 | 3), code / 1000 >= 2);
        let mut shape = Self { kind: code % 1000, has_z, has_m, lists: Vec::new(), members: Vec::new() };
        let axes = shape.axes();
        let list = |bytes: &mut &[u8], length: u32| {
            let numbers: &[[u8; 8]] = bytes.split_off(..8 * axes.len() * length as usize)?.as_chunks().0;
            let vertex = |numbers: &[[u8; 8]]| {
                let mut vertex = [0.0; 4];
                axes.iter().zip(numbers).for_each(|(&axis, &number)| vertex[axis] = f64::from_le_bytes(number));
                vertex
            };
            let plain = |&[x, y]: &[[u8; 8]; 2]| [f64::from_le_bytes(x), f64::from_le_bytes(y), 0.0, 0.0];
            Some(match axes.len() {
                2 => numbers.as_chunks().0.iter().map(plain).collect(),
                count => numbers.chunks_exact(count).map(vertex).collect(),
            })
        };
        match shape.kind {
            POINT => shape.lists.push(list(bytes, 1)?),
            LINE | POLYGON => {
                for _ in 0..if shape.kind == LINE { 1 } else { count(bytes)? } {
                    let length = count(bytes)?;
                    shape.lists.push(list(bytes, length)?);
                }
            }
            4..=COLLECTION => {
                shape.members = (0..count(bytes)?).map(|_| Self::read(bytes, depth + 1)).collect::<Option<_>>()?
            }
            _ => return None,
        }
        Some(shape)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let vertices: usize = self.singles().iter().flat_map(|single| &single.lists).map(Vec::len).sum();
        let mut bytes = Vec::with_capacity(64 + 8 * self.axes().len() * vertices);
        self.write(&mut bytes);
        bytes
    }

    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.push(LITTLE_ENDIAN);
        bytes.extend((self.kind + 1000 * u32::from(self.has_z) + 2000 * u32::from(self.has_m)).to_le_bytes());
        if self.kind >= POLYGON {
            bytes.extend(((self.lists.len() + self.members.len()) as u32).to_le_bytes());
        }
        for list in &self.lists {
            if self.kind != POINT {
                bytes.extend((list.len() as u32).to_le_bytes());
            }
            list.iter()
                .for_each(|vertex| self.axes().iter().for_each(|&axis| bytes.extend(vertex[axis].to_le_bytes())));
        }
        self.members.iter().for_each(|member| member.write(bytes));
    }

    /// Its points, lines and polygons, however deep they are in collections.
    pub fn singles(&self) -> Vec<&Self> {
        if self.kind <= POLYGON { vec![self] } else { self.members.iter().flat_map(Self::singles).collect() }
    }

    /// Visits its lines and rings, in the order of [`Shape::singles`].
    pub fn for_each_path(&mut self, visit: &mut impl FnMut(&mut Vec<Vertex>)) {
        if self.kind != POINT {
            self.lists.iter_mut().for_each(&mut *visit);
        }
        self.members.iter_mut().for_each(|member| member.for_each_path(visit));
    }
}
