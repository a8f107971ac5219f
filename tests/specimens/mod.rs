//! Sound files of every format, and damage to them. The tests of the binary and the readers' own share these.

pub mod damage;
pub mod images;
pub mod meshes;
