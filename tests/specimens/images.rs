//! One voxel image in every format and type of number, written here from the formats' specifications.

use std::io::Write;

/// The voxels along x, y and z.
pub const SIZE: [u32; 3] = [11, 5, 3];

/// A shape with no symmetry.
pub fn is_solid([x, y, z]: [u32; 3]) -> bool {
    (x < 2 && y < 3) || (y == 4 && z > 1) || (x == 9 && z == 0)
}

/// The kind of a number by NumPy's letter, its bits, and what the pores and the solid hold. No wrong sign, width or
/// byte order keeps the solid above a threshold half-way between those.
#[derive(Clone, Copy, Debug)]
pub struct Number(pub char, pub usize, pub [f64; 2]);

pub const NUMBERS: [Number; 11] = [
    Number('u', 8, [100.0, 200.0]),
    Number('u', 16, [255.0, 33024.0]),
    Number('u', 32, [4294967039.0, 4294967040.0]),
    Number('u', 64, [255.0, 1e19]),
    Number('i', 8, [-100.0, 20.0]),
    Number('i', 16, [-1000.0, 256.0]),
    Number('i', 32, [-70000.0, 256.0]),
    Number('i', 64, [-5e12, 256.0]),
    Number('f', 16, [-0.5, 0.75]),
    Number('f', 32, [-0.5, 0.3]),
    Number('f', 64, [1.0, 1.000000001]),
];

impl Number {
    fn bytes(self, voxel: [u32; 3], is_big: bool) -> Vec<u8> {
        let Self(kind, bits, values) = self;
        let value = values[usize::from(is_solid(voxel))];
        let pattern = match (kind, bits) {
            ('f', 16) => half::f16::from_f64(value).to_bits().into(),
            ('f', 32) => (value as f32).to_bits().into(),
            ('f', _) => value.to_bits(),
            ('i', _) => value as i64 as u64,
            _ => value as u64,
        };
        ordered(pattern, bits.div_ceil(8), is_big)
    }

    pub fn raw(self, is_big: bool) -> Vec<u8> {
        voxels().flat_map(|voxel| self.bytes(voxel, is_big)).collect()
    }
}

fn ordered(value: u64, size: usize, is_big: bool) -> Vec<u8> {
    if is_big { value.to_be_bytes()[8 - size..].to_vec() } else { value.to_le_bytes()[..size].to_vec() }
}

/// With x fastest.
pub fn voxels() -> impl Iterator<Item = [u32; 3]> {
    let [nx, ny, nz] = SIZE;
    (0..nx * ny * nz).map(move |n| [n % nx, n / nx % ny, n / nx / ny])
}

pub fn npy(number: Number, is_big: bool, is_fortran: bool) -> Vec<u8> {
    let [nx, ny, nz] = SIZE;
    let Number(kind, bits, _) = number;
    let order = if is_big { '>' } else { '<' };
    let fortran = if is_fortran { "True" } else { "False" };
    let header =
        format!("{{'descr': '{order}{kind}{}', 'fortran_order': {fortran}, 'shape': ({nz}, {ny}, {nx}), }}", bits / 8);
    let mut voxels: Vec<[u32; 3]> = voxels().collect();
    if is_fortran {
        voxels.sort_unstable();
    }
    let data: Vec<u8> = voxels.into_iter().flat_map(|voxel| number.bytes(voxel, is_big)).collect();
    [b"\x93NUMPY\x01\0\x76\0", format!("{header:117}\n").as_bytes(), &data].concat()
}

/// The header of a MetaImage of big-endian `NUMBERS[5]`, with some `more` lines.
pub fn metaimage(more: &str, data_file: &str) -> String {
    let [nx, ny, nz] = SIZE;
    format!(
        "ObjectType = Image\r\nNDims = 3\r\nDimSize = {nx} {ny} {nz}\r\nElementType = MET_SHORT\r\n\
         BinaryDataByteOrderMSB = True\r\n{more}ElementDataFile = {data_file}\r\n"
    )
}

#[derive(Clone, Copy)]
pub struct Tiff {
    pub number: Number,
    pub is_big: bool,
    pub is_bigtiff: bool,
    /// 0 if the minimum is white, 1 if it is black, 3 for a palette.
    pub photometric: u64,
    pub is_group_4: bool,
    /// If there is one, only the first slice has a directory.
    pub description: Option<&'static str>,
}

impl Tiff {
    pub fn of(number: Number) -> Self {
        Self { number, is_big: false, is_bigtiff: false, photometric: 1, is_group_4: false, description: None }
    }

    fn strip(&self, z: u32) -> Vec<u8> {
        let bits = self.number.1;
        let rows =
            (0..SIZE[1]).rev().map(|y| (0..SIZE[0]).flat_map(move |x| self.number.bytes([x, y, z], self.is_big)));
        if self.is_group_4 {
            let mut encoder = fax::encoder::Encoder::new(fax::VecWriter::new());
            let color = |bit: u8| if bit == 1 { fax::Color::Black } else { fax::Color::White };
            rows.for_each(|row| encoder.encode_line(row.map(color), SIZE[0] as u16).unwrap());
            return encoder.finish().unwrap().finish();
        }
        if bits >= 8 {
            return rows.flatten().collect();
        }
        let pack = |samples: &[u8]| (1..).zip(samples).map(|(n, sample)| sample << (8 - n * bits)).sum::<u8>();
        rows.flat_map(|row| row.collect::<Vec<u8>>().chunks(8 / bits).map(pack).collect::<Vec<u8>>()).collect()
    }

    /// The header, the description, the strips, and then the directories.
    pub fn bytes(&self) -> Vec<u8> {
        let number = |value: u64, size: usize| ordered(value, size, self.is_big);
        let wide = if self.is_bigtiff { 8 } else { 4 };
        let mut file = if self.is_big { b"MM".to_vec() } else { b"II".to_vec() };
        file.extend(if self.is_bigtiff { [number(43, 2), number(8, 2), number(0, 2)].concat() } else { number(42, 2) });
        let mut link = file.len();
        file.extend(number(0, wide));
        let text = format!("{}\0", self.description.unwrap_or("a slice of rock"));
        let text_at = file.len() as u64;
        file.extend(text.bytes());
        let mut strips = Vec::new();
        for z in 0..SIZE[2] {
            let strip = self.strip(z);
            strips.push([file.len() as u64, strip.len() as u64]);
            file.extend(strip);
        }
        let Number(kind, bits, _) = self.number;
        for [offset, length] in strips.into_iter().take(if self.description.is_some() { 1 } else { usize::MAX }) {
            let short = |tag: u64, value: u64| {
                [number(tag, 2), number(3, 2), number(1, wide), number(value, 2), number(0, wide - 2)].concat()
            };
            let entries = [
                short(256, SIZE[0].into()),
                short(257, SIZE[1].into()),
                short(258, bits as u64),
                short(259, if self.is_group_4 { 4 } else { 1 }),
                short(262, self.photometric),
                [number(270, 2), number(2, 2), number(text.len() as u64, wide), number(text_at, wide)].concat(),
                short(273, offset),
                short(278, SIZE[1].into()),
                short(279, length),
                short(339, 1 + "uif".find(kind).unwrap() as u64),
            ];
            let here = number(file.len() as u64, wide);
            file[link..link + wide].copy_from_slice(&here);
            file.extend(number(entries.len() as u64, if self.is_bigtiff { 8 } else { 2 }));
            file.extend(entries.concat());
            link = file.len();
            file.extend(number(0, wide));
        }
        file
    }
}

pub struct Specimen {
    pub name: String,
    pub bytes: Vec<u8>,
    /// Half-way between the stored values of pore and solid.
    pub threshold: f64,
}

/// Those that are one file with a header.
pub fn all() -> Vec<Specimen> {
    let mut all = Vec::new();
    let mut add = |name: &str, Number(kind, bits, [pore, solid]): Number, bytes: Vec<u8>| {
        all.push(Specimen { name: format!("{name} of {kind}{bits}"), bytes, threshold: pore.midpoint(solid) });
    };
    for (n, number) in NUMBERS.into_iter().enumerate() {
        let plain = Tiff::of(number);
        add("TIFF", number, plain.bytes());
        add("white TIFF", number, Tiff { is_big: true, is_bigtiff: n % 2 == 0, photometric: 0, ..plain }.bytes());
        add("npy", number, npy(number, n % 2 == 0, n % 3 == 0));
    }
    for bits in [1, 2, 4, 8] {
        let number = Number('u', bits, [0.0, 1.0]);
        add("palette TIFF", number, Tiff { photometric: 3, is_bigtiff: bits == 8, ..Tiff::of(number) }.bytes());
    }
    let bit = Number('u', 1, [0.0, 1.0]);
    add("Group 4 TIFF", bit, Tiff { is_group_4: true, photometric: 0, ..Tiff::of(bit) }.bytes());
    let boolean = Number('b', 8, [0.0, 1.0]);
    add("npy", boolean, npy(boolean, false, false));
    let short = NUMBERS[5];
    for (name, description) in [
        ("ImageJ stack", "ImageJ=1.54f\nimages=3\nslices=3\n"),
        ("tifffile stack", r#"{"shape": [3, 5, 11], "truncated": true}"#),
    ] {
        add(name, short, Tiff { is_big: true, description: Some(description), ..Tiff::of(short) }.bytes());
    }
    add("MetaImage", short, [metaimage("", "LOCAL").into_bytes(), short.raw(true)].concat());
    let header = metaimage("CompressedData = True\n", "LOCAL").into_bytes();
    let mut encoder = flate2::write::ZlibEncoder::new(header, flate2::Compression::fast());
    encoder.write_all(&short.raw(true)).unwrap();
    add("compressed MetaImage", short, encoder.finish().unwrap());
    all
}
