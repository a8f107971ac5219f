//! Gmsh's mesh files, in the formats 2.2 and 4.1, as text or binary.

use glam::DVec2;
use rustc_hash::FxHashMap;

use super::coordinates::Fault;
use super::subdivide::Triangle;
use super::{Label, QuadMesh, SIDES};
use crate::formats::files;
use crate::words;

const SAVE_AGAIN: &str = "save it again from Gmsh, in format 4.1 or 2.2";
/// For each node of a quadrilateral in Gmsh's order, its index in an [`Element`](super::Element).
const ORDER: [usize; 9] = [0, 2, 8, 6, 1, 5, 7, 3, 4];

struct Cursor<'a> {
    rest: &'a [u8],
    is_binary: bool,
    /// The name of the section that is being read.
    section: String,
}

/// The content of a file, by Gmsh's own tags.
#[derive(Default)]
struct GmshContent {
    points: FxHashMap<u64, DVec2>,
    /// The number of each triangle or quadrilateral, and its nodes.
    faces: Vec<(u64, Vec<u64>)>,
    /// The ends of each line, with one of its physical groups.
    lines: Vec<([u64; 2], i64)>,
    names: FxHashMap<i64, String>,
    /// The physical groups of each curve.
    groups: FxHashMap<i64, Vec<i64>>,
    /// The least and the greatest z of the nodes.
    heights: [f64; 2],
}

impl<'a> Cursor<'a> {
    fn broken(&self) -> Fault {
        Fault::new(format!("is cut short or damaged in its section `{}`", words::excerpt(&self.section)), SAVE_AGAIN)
    }

    fn until(&mut self, is_end: impl Fn(&u8) -> bool) -> std::borrow::Cow<'a, str> {
        self.rest = self.rest.trim_ascii_start();
        let (token, rest) = self.rest.split_at(self.rest.iter().position(is_end).unwrap_or(self.rest.len()));
        self.rest = rest.get(1..).unwrap_or_default();
        String::from_utf8_lossy(token.trim_ascii_end())
    }

    fn line(&mut self) -> std::borrow::Cow<'a, str> {
        self.until(|&byte| byte == b'\n')
    }

    fn text<T: std::str::FromStr>(&mut self) -> Result<T, Fault> {
        self.until(u8::is_ascii_whitespace).parse().map_err(|_| self.broken())
    }

    fn value<T: std::str::FromStr, const N: usize>(&mut self, of_bytes: fn([u8; N]) -> T) -> Result<T, Fault> {
        if !self.is_binary {
            return self.text();
        }
        let (bytes, rest) = self.rest.split_first_chunk().ok_or_else(|| self.broken())?;
        self.rest = rest;
        Ok(of_bytes(*bytes))
    }

    fn integer(&mut self) -> Result<i64, Fault> {
        self.value(i32::from_le_bytes).map(i64::from)
    }

    fn size(&mut self) -> Result<u64, Fault> {
        self.value(u64::from_le_bytes)
    }

    fn real(&mut self) -> Result<f64, Fault> {
        self.value(f64::from_le_bytes)
    }

    /// Reads `count` values. The count may be false, so no memory is reserved for it.
    fn many<T>(&mut self, count: u64, mut read: impl FnMut(&mut Self) -> Result<T, Fault>) -> Result<Vec<T>, Fault> {
        (0..count).map(|_| read(self)).collect()
    }

    fn counted(&mut self) -> Result<Vec<i64>, Fault> {
        self.size().and_then(|count| self.many(count, Self::integer))
    }
}

/// How many nodes a type of element has.
fn nodes_of(kind: i64) -> Result<u64, Fault> {
    match kind {
        15 => Ok(1),
        1 => Ok(2),
        8 => Ok(3),
        3 => Ok(4),
        16 => Ok(8),
        10 => Ok(9),
        2 => Ok(3),
        9 => Ok(6),
        _ => Err(Fault::new(
            format!("has elements of Gmsh's type {kind}"),
            "mesh it in 2D, with elements of order 1 or 2",
        )),
    }
}

impl GmshContent {
    fn add_point(&mut self, tag: u64, cursor: &mut Cursor) -> Result<(), Fault> {
        let x = cursor.real()?;
        let y = cursor.real()?;
        let z = cursor.real()?;
        self.heights = if self.points.is_empty() { [z; 2] } else { [self.heights[0].min(z), self.heights[1].max(z)] };
        self.points.insert(tag, DVec2::new(x, y));
        if x.abs() < 1e30 && y.abs() < 1e30 { Ok(()) } else { Err(cursor.broken()) }
    }

    fn add_element(&mut self, tag: u64, kind: i64, nodes: Vec<u64>, groups: &[i64]) {
        match kind {
            15 => {}
            1 | 8 => self.lines.extend(groups.iter().map(|&group| ([nodes[0], nodes[1]], group.abs()))),
            _ => self.faces.push((tag, nodes)),
        }
    }

    fn read_names(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        for _ in 0..cursor.text::<u64>()? {
            let dimension: u8 = cursor.text()?;
            let group: i64 = cursor.text()?;
            let name = cursor.line();
            if dimension == 1 {
                self.names.insert(group, name.trim_matches('"').to_owned());
            }
        }
        Ok(())
    }

    fn read_entities(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        for (dimension, count) in cursor.many(4, Cursor::size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = cursor.integer()?;
                let _ = cursor.many(if dimension == 0 { 3 } else { 6 }, Cursor::real)?;
                let groups = cursor.counted()?;
                if dimension > 0 {
                    // Skip the bounding entities.
                    cursor.counted()?;
                }
                if dimension == 1 {
                    self.groups.insert(tag, groups);
                }
            }
        }
        Ok(())
    }

    /// Reads the nodes or the elements of format 4.1, entity after entity.
    fn read_blocks(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        for _ in 0..cursor.many(4, Cursor::size)?[0] {
            let dimension = cursor.integer()?;
            let entity = cursor.integer()?;
            let kind = cursor.integer()?;
            let count = cursor.size()?;
            if cursor.section == "$Nodes" {
                for tag in cursor.many(count, Cursor::size)? {
                    self.add_point(tag, cursor)?;
                    cursor.many((kind * dimension) as u64, Cursor::real)?;
                }
                continue;
            }
            let groups = self.groups.get(&entity).cloned().unwrap_or_default();
            for _ in 0..count {
                self.add_element(cursor.size()?, kind, cursor.many(nodes_of(kind)?, Cursor::size)?, &groups);
            }
        }
        Ok(())
    }

    /// Reads the nodes or the elements of format 2.2. In binary, elements come in runs of one type.
    fn read_list(&mut self, cursor: &mut Cursor) -> Result<(), Fault> {
        let mut run = 0;
        let mut kind = 0;
        let mut tags = 0;
        for _ in 0..cursor.text::<u64>()? {
            if cursor.section == "$Nodes" {
                self.add_point(cursor.integer()? as u64, cursor)?;
                continue;
            }
            if cursor.is_binary && run <= 0 {
                kind = cursor.integer()?;
                run = cursor.integer()?;
                tags = cursor.integer()?;
            }
            let tag = cursor.integer()? as u64;
            if !cursor.is_binary {
                kind = cursor.integer()?;
                tags = cursor.integer()?;
            }
            let group = cursor.many(tags as u64, Cursor::integer)?.first().copied().filter(|&group| group != 0);
            self.add_element(
                tag,
                kind,
                cursor.many(nodes_of(kind)?, |cursor| Ok(cursor.integer()? as u64))?,
                group.as_slice(),
            );
            run -= 1;
        }
        Ok(())
    }

    fn read(bytes: &[u8]) -> Result<Self, Fault> {
        let mut cursor = Cursor { rest: bytes, is_binary: false, section: String::new() };
        let mut content = Self::default();
        let mut is_new = None;
        while !cursor.rest.is_empty() {
            cursor.section = cursor.line().into_owned();
            match (cursor.section.as_str(), is_new) {
                ("$MeshFormat", _) => {
                    let format = cursor.line();
                    let (version, rest) = format.split_once(' ').unwrap_or_default();
                    is_new = Some(version == "4.1");
                    cursor.is_binary = rest.starts_with('1');
                    if !["2", "2.1", "2.2", "4.1"].contains(&version)
                        || (cursor.is_binary && (rest != "1 8" || cursor.integer()? != 1))
                    {
                        return Err(Fault::new(format!("has the format `{}`", words::excerpt(&format)), SAVE_AGAIN));
                    }
                }
                ("$PartitionedEntities", _) => return Err(Fault::new("is partitioned", "save it whole")),
                ("$PhysicalNames", _) => content.read_names(&mut cursor)?,
                ("$Entities", Some(true)) => content.read_entities(&mut cursor)?,
                ("$Nodes" | "$Elements", Some(true)) => content.read_blocks(&mut cursor)?,
                ("$Nodes" | "$Elements", Some(false)) => content.read_list(&mut cursor)?,
                _ => {}
            }
        }
        if is_new.is_none() {
            return Err(Fault::new("is not a mesh of Gmsh", "give the `.msh` file that `gmsh -2` writes"));
        }
        Ok(content)
    }
}

/// Numbers the points of a file's elements, and adds those that elements of lower order lack.
#[derive(Default)]
struct MeshBuilder {
    mesh: QuadMesh,
    triangles: Vec<Triangle>,
    /// The point for each node of the file, and for the middle of each straight side.
    numbers: FxHashMap<u64, u32>,
    middles: FxHashMap<[u32; 2], u32>,
}

impl MeshBuilder {
    fn middle(&mut self, from: u32, to: u32) -> u32 {
        let ends = [from.min(to), from.max(to)];
        let at = self.mesh.points[ends[0] as usize].midpoint(self.mesh.points[ends[1] as usize]);
        *self.middles.entry(ends).or_insert_with(|| self.mesh.add_point(at))
    }

    /// `given` are its 3 or 6 points, in Gmsh's order.
    fn add_triangle(&mut self, given: &[u32], tag: u64) {
        let points = std::array::from_fn(|n| match given.get(n) {
            Some(&point) => point,
            None => self.middle(given[n - 3], given[(n - 2) % 3]),
        });
        self.triangles.push(Triangle { points, tag });
    }

    /// `given` are its 4, 8 or 9 points, in Gmsh's order.
    fn add_quadrilateral(&mut self, given: &[u32], tag: u64) {
        let mut points = [0; 9];
        for (&point, place) in given.iter().zip(ORDER) {
            points[place] = point;
        }
        if given.len() == 4 {
            for [from, middle, to] in SIDES {
                points[middle] = self.middle(points[from], points[to]);
            }
        }
        if given.len() < 9 {
            let at = |node: usize| self.mesh.points[points[node] as usize];
            let center = SIDES.into_iter().map(|[from, middle, _]| at(middle) / 2.0 - at(from) / 4.0).sum();
            points[4] = self.mesh.add_point(center);
        }
        self.mesh.add_element(points, tag);
    }

    fn add_faces(&mut self, content: &GmshContent, scale: f64) -> Result<(), Fault> {
        let mut seen = rustc_hash::FxHashSet::default();
        for (tag, nodes) in &content.faces {
            // Format 2.2 repeats an element for each physical group that it is in.
            if !seen.insert(nodes) {
                continue;
            }
            let mut given = Vec::new();
            for node in nodes {
                let point = content
                    .points
                    .get(node)
                    .ok_or(Fault::new(format!("lacks node {node} of element {tag}"), SAVE_AGAIN))?;
                let number = *self.numbers.entry(*node).or_insert_with(|| self.mesh.add_point(scale * *point));
                if given.contains(&number) {
                    return Err(Fault::new(format!("has node {node} twice in element {tag}"), SAVE_AGAIN));
                }
                given.push(number);
            }
            if given.len() == 3 || given.len() == 6 {
                self.add_triangle(&given, *tag);
            } else {
                self.add_quadrilateral(&given, *tag);
            }
        }
        Ok(())
    }
}

impl QuadMesh {
    /// Elements of the first order get their other nodes on their straight sides.
    /// If there are triangles, every element is split.
    pub fn from_gmsh(bytes: &[u8], scale: f64) -> Result<Self, Fault> {
        let is_text =
            [&b"\xef\xbb\xbf"[..], b"\xff\xfe", b"\xfe\xff", b"$\0", b"\0$"].iter().any(|mark| bytes.starts_with(mark));
        let content =
            if is_text { GmshContent::read(files::decode(bytes).as_bytes()) } else { GmshContent::read(bytes) }?;
        let mut builder = MeshBuilder::default();
        builder.add_faces(&content, scale)?;
        let MeshBuilder { mut mesh, triangles, numbers, .. } = builder;
        for (ends, group) in &content.lines {
            if let [Some(&from), Some(&to)] = ends.map(|end| numbers.get(&end)) {
                mesh.label([from, to], Label::Name(content.names.get(group).cloned().unwrap_or(group.to_string())));
            }
        }
        if !triangles.is_empty() {
            mesh = mesh.subdivided(&triangles);
        }
        let size = mesh.points.iter().map(|point| point.distance(mesh.points[0])).fold(0.0, f64::max);
        match mesh.elements.len() {
            0 => Err(Fault::new(
                "has no triangles or quadrilaterals",
                "mesh it with `gmsh -2`, and give its surface a `Physical Surface`",
            )),
            _ if scale * (content.heights[1] - content.heights[0]) > 1e-6 * size => {
                Err(Fault::new("does not lie in a plane z = constant", "draw it in x and y"))
            }
            _ => Ok(mesh),
        }
    }
}
