//! Structs that the host shares with a shader.

/// Declares a struct whose twin in WGSL has the same fields. `spare` is padding, which the twin need not have.
macro_rules! twin {
    ($(#[$note:meta])* struct $name:ident { $($field:ident: $kind:ty,)* }) => {
        $(#[$note])*
        #[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
        #[repr(C)]
        pub(super) struct $name {
            $($field: $kind,)*
        }

        #[cfg(test)]
        impl $name {
            pub(super) const LAYOUT: $crate::gpu::twin::Fields =
                (size_of::<Self>(), &[$((stringify!($field), std::mem::offset_of!(Self, $field)),)*]);
        }
    };
}

pub(super) use twin;

/// A struct's size, and each field's name and offset.
#[cfg(test)]
pub(super) type Fields = (usize, &'static [(&'static str, usize)]);
