//! Keeps secrets out of what `check --show` prints.

use toml::{Table, Value};

/// A key with one of these words has its value kept out of the listing.
const SECRET_WORDS: [&str; 5] = ["secret", "token", "password", "key", "url"];

/// What to print for `value`. `is_a_games` if the key is in a section that the program added.
pub(super) fn shown(key: &str, value: &Value, is_a_games: bool) -> Value {
    // The server's own secrets all end in such a word. A game's may have it anywhere.
    let name = key.split_once('.').map_or(key, |(_, name)| name);
    let is_secret = has_secret_word(name, if is_a_games { usize::MAX } else { 1 });
    match value.as_str().map(str::trim) {
        Some(url) if key == "auth.jwks_url" => without_credentials(url).into(),
        _ if is_secret => "(secret)".into(),
        Some(text) => text.into(),
        None => without_secrets(value),
    }
}

/// Looks into tables and lists, such as the providers or a game's own.
fn without_secrets(value: &Value) -> Value {
    let entry = |(name, value): (&String, &Value)| {
        let is_secret = !value.is_table() && has_secret_word(name, usize::MAX);
        (name.clone(), if is_secret { "(secret)".into() } else { without_secrets(value) })
    };
    match value {
        Value::Table(table) => Table::from_iter(table.iter().map(entry)).into(),
        Value::Array(items) => Value::Array(items.iter().map(without_secrets).collect()),
        plain => plain.clone(),
    }
}

/// Among the last `words` of `name`.
fn has_secret_word(name: &str, words: usize) -> bool {
    let mut words = name.rsplit(['.', '_']).take(words);
    words.any(|word| SECRET_WORDS.contains(&word.trim_end_matches('s')))
}

fn without_credentials(url: &str) -> String {
    let bare = |url: url::Url| url.origin().ascii_serialization() + url.path();
    url::Url::parse(url).map(bare).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_secret_inside_a_games_table_or_list_is_not_shown() {
        let value = r#"{ region = "eu", api_key = "hunter2", hooks = [{ token = "hunter2" }] }"#;
        let shown = super::shown("shop.payments", &value.parse().unwrap(), true).to_string();
        assert!(shown.contains("eu") && !shown.contains("hunter2"), "{shown}");
    }
}
