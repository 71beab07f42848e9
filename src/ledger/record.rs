//! The macro that declares structs.

/// Declares a struct that room state can hold.
///
/// [`Field`](crate::Field) lists the types that its fields can have.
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

        impl<__Used> $crate::__private::Outlined<__Used> for $name {
            const OUTLINE: $crate::__private::Outline = $crate::__private::Outline::record(&[$((
                <$type as $crate::__private::Outlined<__Used>>::OUTLINE,
                concat!(
                    "room state cannot hold `", stringify!($name), ".", stringify!($field),
                    "`: a `Vec` or `BTreeMap` holds plain values or records. ",
                    "Make the `Option`, `Vec` or map inside it a field of a record, and hold that",
                ),
            )),+]);
        }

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
