//! Structs that the host and the kernels share. Each is declared once, in Rust, and a template gets its WGSL twin
//! with `{{ host_struct("Name") }}`.

use std::fmt::Write;

/// The types of WGSL, as they lie in memory. A struct must fill its gaps itself, with fields called `spare..`.
#[allow(non_camel_case_types)]
pub mod wgsl {
    pub type vec2f = [f32; 2];
    pub type vec3f = [f32; 3];
    pub type vec4f = [f32; 4];
    pub type vec2i = [i32; 2];
    pub type vec3i = [i32; 3];
    pub type vec2u = [u32; 2];
    pub type vec3u = [u32; 3];
    pub type vec4u = [u32; 4];
    /// A vector of three with the gap that follows it.
    pub type padded_vec3f = [f32; 4];
    pub type padded_vec3i = [i32; 4];
    pub type mat2x3f = [padded_vec3f; 2];
    pub type mat3x3f = [padded_vec3f; 3];
    pub type array<T, const N: usize> = [T; N];
    pub type atomic<T> = T;
}

pub struct HostField {
    pub name: &'static str,
    pub wgsl_type: &'static str,
    /// In bytes, on the host.
    #[cfg_attr(not(test), expect(dead_code))]
    pub offset: usize,
}

/// What [`shader_struct!`] registers. Names are unique in the crate.
pub struct HostStruct {
    pub name: &'static str,
    #[cfg_attr(not(test), expect(dead_code))]
    pub bytes: usize,
    pub fields: &'static [HostField],
}

inventory::collect!(HostStruct);

impl HostStruct {
    pub fn find(name: &str) -> Option<&'static Self> {
        inventory::iter::<Self>().find(|known| known.name == name)
    }

    pub fn wgsl(&self) -> String {
        let mut text = format!("struct {} {{\n", self.name);
        for HostField { name, wgsl_type, .. } in self.fields {
            let _ = match wgsl_type.strip_prefix("padded_") {
                Some(vector) => writeln!(text, "    @size(16) {name}: {vector},"),
                None => writeln!(text, "    {name}: {wgsl_type},"),
            };
        }
        text + "}"
    }
}

/// Declares a struct for both languages. Its fields have the types of [`wgsl`], or are such structs themselves.
macro_rules! shader_struct {
    ($(#[$meta:meta])* $name:ident { $($(#[$field_meta:meta])* $field:ident: $type:ty),* $(,)? }) => {
        $(#[$meta])*
        #[repr(C)]
        #[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
        pub struct $name {
            $($(#[$field_meta])* pub $field: $type),*
        }

        inventory::submit!($crate::gpu::HostStruct {
            name: stringify!($name),
            bytes: size_of::<$name>(),
            fields: &[$($crate::gpu::HostField {
                name: stringify!($field),
                wgsl_type: stringify!($type),
                offset: std::mem::offset_of!($name, $field),
            }),*],
        });
    };
}
pub(crate) use shader_struct;

#[cfg(test)]
mod tests {
    use super::*;

    /// A name that came twice would not parse.
    #[test]
    fn every_struct_lies_in_wgsl_as_it_does_on_the_host() {
        let all: Vec<&HostStruct> = inventory::iter::<HostStruct>().collect();
        assert!(all.len() > 50, "{}", all.len());
        let text: String = all.iter().map(|own| own.wgsl() + "\n").collect();
        let module =
            naga::front::wgsl::parse_str(&text).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&text)));
        for own in all {
            let (_, twin) = module.types.iter().find(|(_, twin)| twin.name.as_deref() == Some(own.name)).unwrap();
            let naga::TypeInner::Struct { members, span } = &twin.inner else { panic!("{} is no struct", own.name) };
            let in_wgsl: Vec<usize> = members.iter().map(|member| member.offset as usize).collect();
            let on_host: Vec<usize> = own.fields.iter().map(|field| field.offset).collect();
            assert_eq!((in_wgsl, *span as usize), (on_host, own.bytes), "{}", own.name);
        }
    }
}
