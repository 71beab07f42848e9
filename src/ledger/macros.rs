//! The macros that declare state.

/// Declares a struct that room state can hold.
///
/// It derives `Clone`, `Debug`, `PartialEq` and serde's traits. A field that is `None` is absent
/// from what clients see. Add new fields at the end: generated Colyseus classes rely on the order.
///
/// ```
/// houseroom::record! {
///     #[derive(Default)]
///     pub struct Score {
///         pub points: u32,
///         pub motto: Option<String>,
///     }
/// }
/// assert_eq!(Score::default(), Score { points: 0, motto: None });
/// ```
///
/// Of serde's attributes it takes only `default`:
///
/// ```compile_fail
/// houseroom::record! {
///     struct Score { #[serde(skip)] secret: u32 }
/// }
/// ```
#[macro_export]
macro_rules! record {
    ($(
        $(#[$($meta:tt)*])*
        $vis:vis struct $name:ident {
            $($(#[$($field_meta:tt)*])* $field_vis:vis $field:ident: $type:ty),+ $(,)?
        }
    )+) => {$(
        #[derive(Clone, Debug, PartialEq)]
        #[derive($crate::__private::serde::Serialize, $crate::__private::serde::Deserialize)]
        #[serde(crate = "houseroom::__private::serde")]
        $(#[$($meta)*])*
        $vis struct $name {
            $($(#[$($field_meta)*])* $field_vis $field: $type),+
        }

        $($crate::__check_attribute!($($meta)*);)*
        $($($crate::__check_attribute!($($field_meta)*);)*)+

        impl $crate::Record for $name {}

        impl $crate::Field for $name {
            fn shape() -> $crate::__private::Shape {
                $crate::__private::Shape::Record(::std::vec![
                    $((stringify!($field), <$type as $crate::Field>::shape())),+
                ])
            }

            fn value(&self) -> $crate::__private::Value<'_> {
                $crate::__private::Value::Record(::std::vec![
                    $((stringify!($field), $crate::Field::value(&self.$field))),+
                ])
            }

            fn leaves<'a>(&'a self, leaves: &mut ::std::vec::Vec<$crate::__private::Value<'a>>) {
                $($crate::Field::leaves(&self.$field, leaves);)+
            }

            fn non_finite(&self) -> ::std::option::Option<::std::string::String> {
                $(if let Some(rest) = $crate::Field::non_finite(&self.$field) {
                    return Some(::std::format!(".{}{rest}", stringify!($field)));
                })+
                None
            }

            fn diff(&self, other: &Self, mask: &mut u64) {
                $($crate::Field::diff(&self.$field, &other.$field, mask);)+
            }
        }
    )+};
}

/// Clients see a record's fields under their Rust names, so the store must as well.
#[doc(hidden)]
#[macro_export]
macro_rules! __check_attribute {
    (serde(default $(= $function:literal)?)) => {};
    (serde $($other:tt)*) => {
        ::std::compile_error!("the only serde attribute that a record may have is `default`");
    };
    ($($other:tt)*) => {};
}

/// Declares an enum that room state can hold. Clients and the store see each variant as its text.
///
/// ```
/// houseroom::choice! {
///     pub enum Suit { Hearts = "hearts", Spades = "spades" }
/// }
/// assert_eq!(Suit::Spades.as_str(), "spades");
/// ```
#[macro_export]
macro_rules! choice {
    ($(
        $(#[$meta:meta])*
        $vis:vis enum $name:ident {
            $($(#[$variant_meta:meta])* $variant:ident = $text:literal),+ $(,)?
        }
    )+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[derive($crate::__private::serde::Serialize, $crate::__private::serde::Deserialize)]
        #[serde(crate = "houseroom::__private::serde")]
        $(#[$meta])*
        $vis enum $name {
            $($(#[$variant_meta])* #[serde(rename = $text)] $variant),+
        }

        impl $name {
            /// The text that stands for this variant.
            $vis const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text),+
                }
            }
        }

        impl $crate::Field for $name {
            fn shape() -> $crate::__private::Shape {
                $crate::__private::Shape::Text
            }

            fn value(&self) -> $crate::__private::Value<'_> {
                $crate::__private::Value::Text(self.as_str())
            }
        }
    )+};
}
