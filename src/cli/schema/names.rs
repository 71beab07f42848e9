//! Names that every generated language accepts.

use std::collections::BTreeSet;

/// Hands out each name once.
pub(super) struct Names(BTreeSet<String>);

impl Names {
    pub(super) fn besides(taken: &[&str]) -> Self {
        Self(taken.iter().map(|name| (*name).into()).collect())
    }

    /// `wanted`, with a number after it if it is taken.
    pub(super) fn claim(&mut self, wanted: &str) -> String {
        let numbered = (2..).map(|number| format!("{wanted}{number}"));
        let mut candidates = std::iter::once(wanted.to_owned()).chain(numbered);
        candidates.find(|name| self.0.insert(name.clone())).expect("the numbers have no end")
    }
}

/// `tile_entities` gives `TileEntities`.
pub(super) fn pascal_case(text: &str) -> String {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
    let words = words.filter_map(|word| word.split_at_checked(1));
    words.map(|(first, rest)| first.to_ascii_uppercase() + rest).collect()
}

/// What the names of a kind's types begin with.
pub(super) fn of_kind(kind: &str) -> String {
    let name = pascal_case(kind);
    if name.starts_with(char::is_alphabetic) { name } else { format!("Kind{name}") }
}

/// The nearest name of a field that needs no quotes.
pub(super) fn identifier(text: &str) -> String {
    let name = text.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    if name.starts_with(|first: char| !first.is_ascii_digit()) { name } else { format!("_{name}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_gives_a_usable_name_that_no_other_has() {
        assert_eq!(["co-op_map", "2048", "棋"].map(of_kind), ["CoOpMap", "Kind2048", "Kind"]);
        assert_eq!(["top-ten", "1st", "r#type"].map(identifier), ["top_ten", "_1st", "r_type"]);
        let mut names = Names::besides(&["Schema"]);
        assert_eq!(["Schema", "A", "A"].map(|it| names.claim(it)), ["Schema2", "A", "A2"]);
    }
}
