//! Energy spectra, summed over shells of wavenumber, as CSV. The domain is taken to be periodic.

use std::f64::consts::TAU;

use glam::{DVec3, UVec3};
use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::Snapshot;
use super::table::write_csv;
use super::writer::{FrameTarget, Writer};
use crate::case::{Domain, Field, Spectrum};
use crate::error::Result;
use crate::grid::Region;

pub struct SpectrumWriter(pub Spectrum);

/// The discrete Fourier transform, in place, of a box of values in the order x, y, z.
fn fourier_transform(values: &mut [Complex32], cells: UVec3) {
    let mut planner = FftPlanner::new();
    let mut stride = 1;
    for length in cells.to_array().map(|length| length as usize) {
        let fft = planner.plan_fft_forward(length);
        let mut line = vec![Complex32::ZERO; length];
        let mut scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        // Each chunk holds `stride` interleaved lines along this axis.
        for lines in values.chunks_mut(stride * length) {
            for first in 0..stride {
                for (n, value) in line.iter_mut().enumerate() {
                    *value = lines[first + n * stride];
                }
                fft.process_with_scratch(&mut line, &mut scratch);
                for (n, value) in line.iter().enumerate() {
                    lines[first + n * stride] = *value;
                }
            }
        }
        stride *= length;
    }
}

/// The width of a shell: the lowest wavenumber that the domain has.
fn shell_width(domain: &Domain) -> f64 {
    TAU / domain.size().max_element()
}

/// E(k) = sum of |u_k|^2 / 2 over the shell, divided by its width dk, so that the sum of E dk is <u^2> / 2.
fn energies(snapshot: &Snapshot, field: Field) -> Result<Vec<f64>> {
    let domain = snapshot.domain;
    let all = snapshot.on_level(field, 0)?;
    let width = shell_width(domain);
    let count = domain.count() as f64;
    let shell = |mode: UVec3| {
        let waves: DVec3 = mode.min(domain.cells - mode).as_dvec3() / domain.size();
        (TAU * waves.length() / width).round() as usize
    };
    let mut energies = vec![0.0; shell(domain.cells / 2) + 1];
    for component in 0..field.components() {
        let mut modes: Vec<Complex32> =
            all[component..].iter().step_by(field.components()).map(|&value| value.into()).collect();
        fourier_transform(&mut modes, domain.cells);
        for (mode, amplitude) in Region::whole(domain.cells).cells().zip(modes) {
            energies[shell(mode)] += (f64::from(amplitude.norm()) / count).powi(2) / 2.0 / width;
        }
    }
    Ok(energies)
}

impl Writer for SpectrumWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let Some(path) = frame.file("csv") else { return Ok(()) };
        let fields = &self.0.files.names;
        let columns = fields.iter().map(|&field| energies(snapshot, field)).collect::<Result<Vec<_>>>()?;
        let heading = ["time", "wavenumber"].into_iter().chain(fields.iter().map(|field| field.name()));
        let row = |shell: usize| {
            [snapshot.time, shell as f64 * shell_width(snapshot.domain)]
                .into_iter()
                .chain(columns.iter().map(move |column| column[shell]))
        };
        write_csv(&path, heading.map(String::from), (0..columns[0].len()).map(row))
    }
}
