//! serde for the generated structs and for results.
//!
//! A derive cannot find serde through a renamed facade, nor handle arrays of over 32 numbers. So the
//! generated structs go by their list of fields instead.

/// Implements serde's traits for a generated struct, if the `serde` feature is on.
#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($($ignored:tt)*) => {};
}

/// Implements serde's traits for a generated struct, if the `serde` feature is on.
#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serde_impls {
    ($name:ident) => {
        const _: () = {
            use $crate::__private::{Record as _, serde};
            const __COUNT: usize =
                $name::__FIELDS.len() + $name::__TABLES.len() + $name::__DATA.len();
            const __NAMES: [&str; __COUNT] =
                $crate::__private::field_names($name::__FIELDS, $name::__TABLES, $name::__DATA);

            impl serde::Serialize for $name {
                fn serialize<__S: serde::Serializer>(
                    &self,
                    to: __S,
                ) -> ::core::result::Result<__S::Ok, __S::Error> {
                    $crate::__private::serialize(self, to)
                }
            }

            impl<'de> serde::Deserialize<'de> for $name {
                fn deserialize<__D: serde::Deserializer<'de>>(
                    from: __D,
                ) -> ::core::result::Result<Self, __D::Error> {
                    $crate::__private::deserialize(&__NAMES, from)
                }
            }
        };
    };
}

#[cfg(feature = "serde")]
mod problems;
#[cfg(feature = "serde")]
mod records;
#[cfg(feature = "serde")]
mod results;

#[cfg(feature = "serde")]
pub use records::{deserialize, field_names, serialize};
