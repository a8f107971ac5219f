//! Tests of behaviour, through the binary and the library. They need an adapter, and fail without one.

mod adaptation;
mod bad_input;
mod bodies;
mod case_files;
mod collisions;
mod commands;
mod faces;
mod free_bodies;
mod immersed;
mod invariants;
mod limits;
mod meshes;
mod open_faces;
mod oracle;
mod outputs;
mod porous;
mod recalibrated;
mod refined_outputs;
mod refinement;
mod shapes;
mod start;
mod support;
mod tunnel;
mod turbulence;
mod validation;
