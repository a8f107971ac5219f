//! A scene graph, as glTF and 3MF have one, to its triangles.

use glam::DAffine3;

use super::{Corners, check_count};
use crate::formats::{FormatError, Parsed};

/// A few nodes that each hold the next twice would otherwise make more instances than any memory holds.
const MAX_INSTANCES: usize = 2_000_000;

#[derive(Default)]
pub struct Node {
    pub triangles: Vec<Corners>,
    pub children: Vec<Instance>,
}

/// A node as it is placed in its parent.
#[derive(Clone, Copy)]
pub struct Instance {
    pub node: usize,
    pub transform: DAffine3,
}

/// The triangles of `roots` and of all below them.
pub fn flatten(nodes: &[Node], roots: Vec<Instance>) -> Parsed<Vec<Corners>> {
    let mut instances = roots;
    let mut count = 0;
    let mut next = 0;
    while let Some(&parent) = instances.get(next) {
        let node = nodes.get(parent.node).ok_or_else(|| FormatError::new("places a part that it does not have"))?;
        if instances.len() + node.children.len() > MAX_INSTANCES {
            return Err(FormatError::new(format!("has a part that holds itself, or more than {MAX_INSTANCES} parts")));
        }
        for child in &node.children {
            instances.push(Instance { node: child.node, transform: parent.transform * child.transform });
        }
        count += node.triangles.len();
        next += 1;
    }
    check_count(count)?;

    let mut triangles = Vec::with_capacity(count);
    for Instance { node, transform } in instances {
        let is_mirrored = transform.matrix3.determinant() < 0.0;
        for corners in &nodes[node].triangles {
            let [a, b, c] = corners.map(|corner| transform.transform_point3(corner));
            triangles.push(if is_mirrored { [a, c, b] } else { [a, b, c] });
        }
    }
    Ok(triangles)
}
