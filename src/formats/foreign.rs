//! Formats that are not read, but are refused by name and with a way to convert them.

use std::path::Path;

use super::FormatError;

/// A signature by which a format is recognised.
enum Signature {
    Start(&'static [u8]),
    At(usize, &'static [u8]),
    /// A marker anywhere in the first kilobyte.
    Near(&'static [u8]),
    Extension(&'static str),
}

use Signature::{At, Extension, Near, Start};

/// Formats that have the same remedy.
struct FormatGroup {
    remedy: &'static str,
    formats: &'static [(&'static str, &'static [Signature])],
}

const CAD: FormatGroup = FormatGroup {
    remedy: "it holds exact surfaces, not triangles: export it from your CAD program as STL or 3MF. \
             FreeCAD converts STEP and IGES, and so does `gmsh -2 -format stl FILE`",
    formats: &[
        ("a STEP file", &[Near(b"ISO-10303-21")]),
        ("an IGES file", &[At(72, b"S      1"), At(72, b"S0000001"), Extension("igs"), Extension("iges")]),
        ("a Parasolid file", &[Start(b"**ABCDEFGHIJ")]),
        ("an ACIS file", &[Start(b"ACIS BinaryFile"), Extension("sat")]),
        ("an Open CASCADE file", &[Near(b"CASCADE Topology")]),
        ("a CATIA file", &[Start(b"V5_CFV2")]),
        ("a Rhino file", &[Start(b"3D Geometry File Format")]),
        ("a SolidWorks file", &[Extension("sldprt"), Extension("sldasm")]),
        ("an Inventor file", &[Extension("ipt"), Extension("iam")]),
        ("a Fusion file", &[Extension("f3d")]),
        ("a FreeCAD file", &[At(30, b"Document.xml")]),
        ("a JT file", &[Extension("jt")]),
        ("an AutoCAD drawing", &[Start(b"AC10"), Start(b"AutoCAD Binary DXF"), Extension("dxf")]),
    ],
};

const SCENES: FormatGroup = FormatGroup {
    remedy: "convert it to STL or glTF, with Blender, MeshLab or `assimp export FILE mesh.stl`",
    formats: &[
        ("an FBX file", &[Start(b"Kaydara FBX"), Start(b"; FBX")]),
        ("a Blender file", &[Start(b"BLENDER"), Extension("blend")]),
        ("a COLLADA file", &[Near(b"<COLLADA")]),
        ("a VRML file", &[Start(b"#VRML")]),
        ("an X3D file", &[Near(b"<X3D")]),
        ("an AMF file", &[Near(b"<amf"), Extension("amf")]),
        ("a USD file", &[Start(b"PXR-USDC"), Start(b"#usda"), Extension("usdz")]),
        ("a 3D Studio file", &[Extension("3ds")]),
    ],
};

const GRIDS: FormatGroup = FormatGroup {
    remedy: "save its surface as STL, from ParaView (Extract Surface, then Save Data) or from Gmsh",
    formats: &[
        ("a VTK file", &[Start(b"# vtk DataFile"), Near(b"<VTKFile")]),
        ("a Gmsh file", &[Start(b"$MeshFormat")]),
        ("a Nastran file", &[Near(b"BEGIN BULK"), Extension("nas"), Extension("bdf")]),
    ],
};

const SCANS: FormatGroup = FormatGroup {
    remedy: "save it as a TIFF stack, with Fiji for example, or as one array with `numpy.save`",
    formats: &[
        ("a DICOM file", &[At(128, b"DICM")]),
        ("a NIfTI file", &[At(344, b"n+1\0"), At(344, b"ni1\0"), At(4, b"n+2\0")]),
        ("a NRRD file", &[Start(b"NRRD000")]),
        ("an HDF5 file", &[Start(b"\x89HDF")]),
        ("a netCDF file", &[Start(b"CDF\x01"), Start(b"CDF\x02")]),
        ("a MATLAB file", &[Start(b"MATLAB ")]),
        ("an Amira file", &[Start(b"# AmiraMesh"), Start(b"# Avizo")]),
        ("a VTK file", &[Start(b"# vtk DataFile"), Near(b"<VTKFile")]),
        ("a JPEG picture", &[Start(b"\xff\xd8\xff")]),
        ("an archive of NumPy arrays", &[Extension("npz")]),
    ],
};

const ARCHIVES: FormatGroup = FormatGroup {
    remedy: "unpack it first; only gzip is unpacked on reading",
    formats: &[
        ("a ZIP archive", &[Start(b"PK\x03\x04")]),
        ("a tar archive", &[At(257, b"ustar")]),
        ("a 7-Zip archive", &[Start(b"7z\xbc\xaf")]),
        ("a RAR archive", &[Start(b"Rar!")]),
        ("compressed with bzip2", &[Start(b"BZh")]),
        ("compressed with xz", &[Start(b"\xfd7zXZ")]),
        ("compressed with Zstandard", &[Start(b"\x28\xb5\x2f\xfd")]),
    ],
};

const DOWNLOADS: FormatGroup = FormatGroup {
    remedy: "download the file itself: by the link to the raw file, or with `git lfs pull`",
    formats: &[
        ("a Git LFS pointer", &[Start(b"version https://git-lfs")]),
        ("a web page", &[Near(b"<!DOCTYPE html"), Near(b"<!doctype html"), Near(b"<html")]),
    ],
};

impl Signature {
    fn fits(&self, name: &Path, bytes: &[u8]) -> bool {
        match *self {
            Start(mark) => bytes.starts_with(mark),
            At(offset, mark) => bytes.get(offset..).is_some_and(|rest| rest.starts_with(mark)),
            Near(mark) => bytes.windows(mark.len()).take(1024).any(|window| window == mark),
            Extension(known) => name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(known)),
        }
    }
}

fn find(groups: &[FormatGroup], name: &Path, bytes: &[u8]) -> Option<FormatError> {
    for group in groups {
        for (format, signatures) in group.formats {
            if signatures.iter().any(|signature| signature.fits(name, bytes)) {
                return Some(
                    FormatError::new(format!("is {format}, which eddyline does not read")).remedy(group.remedy),
                );
            }
        }
    }
    None
}

/// Names the format of a file that could not be read as a mesh, if it is a known one.
pub fn given_as_mesh(name: &Path, bytes: &[u8]) -> Option<FormatError> {
    find(&[DOWNLOADS, CAD, SCENES, GRIDS, ARCHIVES], name, bytes)
}

/// Names the format of a file that could not be read as a voxel image, if it is a known one.
pub fn given_as_voxels(name: &Path, bytes: &[u8]) -> Option<FormatError> {
    find(&[DOWNLOADS, SCANS, ARCHIVES], name, bytes)
}
