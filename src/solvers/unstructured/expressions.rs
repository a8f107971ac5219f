//! The case's expressions, as `shaders/common/expression.wgsl` turns them into WGSL functions.

use indexmap::IndexMap;
use serde::Serialize;

use crate::case::{Expr, Offsets, VectorExpr};

/// A template sees a map from each function's name to the WGSL of its components.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Expressions {
    functions: IndexMap<String, Vec<String>>,
    #[serde(skip)]
    offsets: Offsets,
}

impl Expressions {
    pub fn new(offsets: &Offsets) -> Self {
        Self { functions: IndexMap::new(), offsets: *offsets }
    }

    /// Declares `fn name(p: vec3f, t: Ticks) -> f32`.
    pub fn add_scalar(&mut self, name: impl Into<String>, expr: &Expr) {
        self.functions.insert(name.into(), vec![expr.wgsl(&self.offsets)]);
    }

    /// Declares `fn name(p: vec3f, t: Ticks) -> vec3f`.
    pub fn add_vector(&mut self, name: impl Into<String>, expr: &VectorExpr) {
        self.functions.insert(name.into(), expr.wgsl(&self.offsets).into());
    }
}
