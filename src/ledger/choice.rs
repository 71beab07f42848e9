//! The macro that declares enums.

/// Declares an enum that room state can hold. Clients and the store see each variant as text: its
/// name in snake case, unless you spell one out.
///
/// ```
/// houseroom::choice! {
///     pub enum Phase { Lobby, InPlay, Over = "game-over" }
/// }
/// assert_eq!(Phase::InPlay.as_str(), "in_play");
/// assert_eq!(Phase::Over.as_str(), "game-over");
/// ```
///
/// It derives `Clone`, `Copy`, `Debug`, `PartialEq`, `Eq` and serde's traits. To use it as the key
/// of a map, add `#[derive(PartialOrd, Ord)]`.
#[macro_export]
macro_rules! choice {
    ($(
        $(#[$meta:meta])*
        $vis:vis enum $name:ident {
            $($(#[$variant_meta:meta])* $variant:ident $(= $text:literal)?),+ $(,)?
        }
    )+) => {$(
        $crate::__choice_enum! {
            [$($variant $($text)?),+]
            $(#[$meta])*
            $vis enum $name {
                $($(#[$variant_meta])* $(#[serde(rename = $text)])? $variant),+
            }
        }

        impl $name {
            /// The text that stands for this variant.
            $vis const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $crate::__choice_text!($variant $($text)?)),+
                }
            }
        }

        impl $crate::Field for $name {
            fn shape() -> $crate::__private::Shape {
                const TEXTS: &[&str] = &[$($name::$variant.as_str()),+];
                $crate::__private::Shape::Choice(TEXTS)
            }

            fn value(&self) -> $crate::__private::Value<'_> {
                $crate::__private::Value::Text(self.as_str())
            }
        }

        impl<__Used> $crate::__private::Outlined<__Used> for $name {
            const OUTLINE: $crate::__private::Outline = $crate::__private::Outline::PLAIN;
        }

        impl $crate::__private::KeyText for $name {
            fn key_text(&self) -> $crate::__private::CompactString {
                $crate::__private::CompactString::const_new(self.as_str())
            }
        }
    )+};
}

/// An enum that spells out every text may have a `rename_all` of its own, so it gets none.
#[doc(hidden)]
#[macro_export]
macro_rules! __choice_enum {
    ([$($variant:ident $text:literal),*] $($declaration:tt)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[derive($crate::__private::serde::Serialize, $crate::__private::serde::Deserialize)]
        #[serde(crate = "houseroom::__private::serde")]
        $($declaration)+
    };
    ([$($variant:ident $($text:literal)?),+] $($declaration:tt)+) => {
        $crate::__choice_enum! { [] #[serde(rename_all = "snake_case")] $($declaration)+ }

        const _: () = ::std::assert!(
            $crate::__private::all_differ(&[$($crate::__choice_text!($variant $($text)?)),+]),
            "two variants of this choice have the same text; spell out another for one of them",
        );
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __choice_text {
    ($variant:ident $text:literal) => {
        $text
    };
    ($variant:ident) => {{
        const NAME: &str = stringify!($variant);
        const TEXT: &str = $crate::__private::SnakeCase::<{ 2 * NAME.len() }>::of(NAME).as_str();
        TEXT
    }};
}

/// A variant's name as serde's `rename_all = "snake_case"` gives it, made while compiling.
#[doc(hidden)]
pub struct SnakeCase<const CAPACITY: usize> {
    bytes: [u8; CAPACITY],
    len: usize,
}

impl<const CAPACITY: usize> SnakeCase<CAPACITY> {
    pub const fn of(name: &str) -> Self {
        let (mut bytes, mut len, mut unread) = ([b'_'; CAPACITY], 0, name.as_bytes());
        while let [letter, rest @ ..] = unread {
            assert!(
                letter.is_ascii_alphanumeric() || *letter == b'_',
                "spell out the text of a variant whose name is not plain ASCII: `Name = \"text\"`"
            );
            len += (len > 0 && letter.is_ascii_uppercase()) as usize;
            bytes[len] = letter.to_ascii_lowercase();
            (len, unread) = (len + 1, rest);
        }
        Self { bytes, len }
    }

    pub const fn as_str(&self) -> &str {
        match str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => panic!("ASCII is UTF-8"),
        }
    }
}

#[doc(hidden)]
pub const fn all_differ(mut texts: &[&str]) -> bool {
    while let [first, later @ ..] = texts {
        let mut others = later;
        while let [other, rest @ ..] = others {
            if are_equal(first.as_bytes(), other.as_bytes()) {
                return false;
            }
            others = rest;
        }
        texts = later;
    }
    true
}

const fn are_equal(mut left: &[u8], mut right: &[u8]) -> bool {
    while let ([a, left_rest @ ..], [b, right_rest @ ..]) = (left, right)
        && *a == *b
    {
        (left, right) = (left_rest, right_rest);
    }
    left.is_empty() && right.is_empty()
}
