//! Named sums. A `sums_struct!` gives each number of a reduction its place, for the kernel and for the host.
//!
//! In a template, `{{ sums_struct("WallSums") }}` declares the struct and two functions:
//! `with_wall_sums(partial, first, sums)` stores one in a `PartialSums` from number `first` on, and
//! `wall_sums_in(partial, first)` reads it back.

use std::fmt::Write;
use std::marker::PhantomData;

use glam::DVec3;
use serde::Serialize;

use super::Total;

/// A field of a `sums_struct!`. The kernel has it in single precision.
pub trait Summand {
    const COUNT: usize;

    /// Takes it from the start of `sums`. What those lack is zero.
    fn read(sums: &mut dyn Iterator<Item = f64>) -> Self;
}

impl Summand for f64 {
    const COUNT: usize = 1;

    fn read(sums: &mut dyn Iterator<Item = f64>) -> Self {
        sums.next().unwrap_or(0.0)
    }
}

impl Summand for DVec3 {
    const COUNT: usize = 3;

    fn read(sums: &mut dyn Iterator<Item = f64>) -> Self {
        Self::from_array(std::array::from_fn(|_| f64::read(sums)))
    }
}

/// What [`sums_struct!`] registers: its name, and the name and the count of numbers of each field.
pub struct SumsStruct {
    pub name: &'static str,
    pub fields: &'static [(&'static str, usize)],
}

inventory::collect!(SumsStruct);

fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

impl SumsStruct {
    pub fn find(name: &str) -> Option<&'static Self> {
        inventory::iter::<Self>().find(|known| known.name == name)
    }

    pub fn wgsl(&self) -> String {
        let mut members = String::new();
        let mut stores = String::new();
        let mut loads = String::new();
        let mut offset = 0;
        for &(field, count) in self.fields {
            let (wgsl_type, components) =
                if count == 1 { ("f32", &[""][..]) } else { ("vec3f", &[".x", ".y", ".z"][..]) };
            let _ = writeln!(members, "    {field}: {wgsl_type},");
            for component in components {
                let slot = format!("sums[(first + {offset}u) / 4u][(first + {offset}u) % 4u]");
                let _ = writeln!(stores, "    out.{slot} = sums.{field}{component};");
                let _ = writeln!(loads, "    out.{field}{component} = terms.{slot};");
                offset += 1;
            }
        }
        let name = self.name;
        let snake = snake_case(name);
        format!(
            "struct {name} {{\n{members}}}\n\n\
             fn with_{snake}(terms: PartialSums, first: u32, sums: {name}) -> PartialSums {{\n    \
             var out = terms;\n{stores}    return out;\n}}\n\n\
             fn {snake}_in(terms: PartialSums, first: u32) -> {name} {{\n    \
             var out: {name};\n{loads}    return out;\n}}"
        )
    }
}

/// Declares sums for both languages. Each field is an `f64` or a `DVec3`, and they lie in this order with no gaps.
macro_rules! sums_struct {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty),* $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, Default)]
        // Some are read only by kernels.
        #[allow(dead_code)]
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type),*
        }

        impl $crate::gpu::Summand for $name {
            const COUNT: usize = 0 $(+ <$type as $crate::gpu::Summand>::COUNT)*;

            fn read(sums: &mut dyn Iterator<Item = f64>) -> Self {
                Self { $($field: $crate::gpu::Summand::read(sums)),* }
            }
        }

        inventory::submit!($crate::gpu::SumsStruct {
            name: stringify!($name),
            fields: &[$((stringify!($field), <$type as $crate::gpu::Summand>::COUNT)),*],
        });
    };
}

pub(crate) use sums_struct;

/// Places several structs of sums one after another, for a kernel whose sums depend on the case.
#[derive(Default)]
pub struct SumLayout {
    /// The numbers placed so far.
    pub count: usize,
}

/// The places of some structs of one type. A template sees the list of their first numbers.
#[derive(Clone, Serialize)]
#[serde(transparent, bound = "")]
pub struct SumPlaces<S> {
    firsts: Vec<usize>,
    #[serde(skip)]
    of_type: PhantomData<S>,
}

impl SumLayout {
    pub fn add<S: Summand>(&mut self, structs: usize) -> SumPlaces<S> {
        let firsts = (0..structs).map(|n| self.count + n * S::COUNT).collect();
        self.count += structs * S::COUNT;
        SumPlaces { firsts, of_type: PhantomData }
    }
}

impl<S: Summand> SumPlaces<S> {
    /// Struct number `n` of `total`.
    pub fn read(&self, total: &Total, n: usize) -> S {
        S::read(&mut total.sums.iter().copied().skip(self.firsts[n]))
    }
}

impl Total {
    /// The struct that starts at its first number.
    pub fn read<S: Summand>(&self) -> S {
        S::read(&mut self.sums.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_unique() {
        let mut names: Vec<&str> = inventory::iter::<SumsStruct>().map(|own| own.name).collect();
        names.sort_unstable();
        assert!(names.windows(2).all(|pair| pair[0] != pair[1]), "{names:?}");
    }
}
