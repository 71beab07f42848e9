//! What the compiler tells an author whose state holds what it cannot.
//!
//! `rustc` is run on the library that Cargo has just built, so nothing is built again.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn newest_library(directory: &Path) -> PathBuf {
    let files = directory.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let libraries = files.filter(|path| {
        let name = path.file_name().unwrap().to_string_lossy();
        name.starts_with("libhouseroom-") && name.ends_with(".rlib")
    });
    libraries.max_by_key(|path| path.metadata().unwrap().modified().unwrap()).unwrap()
}

fn compile(source: &str) -> Result<(), String> {
    let (test, output) = (std::env::current_exe().unwrap(), tempfile::tempdir().unwrap());
    let dependencies = test.parent().unwrap();
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["-", "--edition=2024", "--crate-type=lib", "--emit=llvm-ir", "-Awarnings"])
        .arg(format!("--out-dir={}", output.path().display()))
        .arg(format!("-Ldependency={}", dependencies.display()))
        .arg(format!("--extern=houseroom={}", newest_library(dependencies).display()))
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let prelude = "use std::collections::*; use houseroom::*;";
    write!(rustc.stdin.take().unwrap(), "{prelude}\n{source}").unwrap();
    let outcome = rustc.wait_with_output().unwrap();
    if outcome.status.success() { Ok(()) } else { Err(String::from_utf8(outcome.stderr).unwrap()) }
}

fn assert_refused(source: &str, phrases: &[&str]) {
    let errors = compile(source).expect_err(source);
    for phrase in phrases {
        assert!(errors.contains(phrase), "`{phrase}` is missing for {source}:\n{errors}");
    }
}

fn table_with(field_type: &str) -> String {
    format!(
        "record! {{ struct Inner {{ it: {field_type} }} struct Outer {{ all: Vec<Inner> }} }}
        choice! {{ enum Suit {{ Hearts }} }}
        #[derive(Clone, Debug, PartialEq)] struct Undeclared;
        #[unsafe(no_mangle)] fn make() {{ Table::<Outer>::new(\"outer\"); }}"
    )
}

#[test]
fn a_type_that_is_no_field_is_named_with_what_to_use() {
    let cases = [
        ("usize", "usize", "use `u32` or `u64` for `usize`"),
        ("Option<Vec<usize>>", "usize", "use `u32` or `u64` for `usize`"),
        (
            "HashMap<String, u8>",
            "std::collections::HashMap<String, u8>",
            "use `BTreeMap` for `HashMap`",
        ),
        ("HashSet<u8>", "std::collections::HashSet<u8>", "`BTreeMap<K, bool>` for a set"),
        ("&'static str", "&'static str", "`String` for `&str`"),
        ("(u8, u8)", "(u8, u8)", "a record for a tuple"),
        ("[u8; 9]", "[u8; 9]", "`Vec` for an array"),
        ("Undeclared", "Undeclared", "declare a struct inside `houseroom::record!`"),
    ];
    for (field_type, culprit, advice) in cases {
        assert_refused(&table_with(field_type), &[&format!("cannot hold `{culprit}`"), advice]);
    }
}

#[test]
fn a_list_or_map_of_what_none_can_hold_names_the_field() {
    for field_type in ["Vec<Option<u8>>", "Option<Vec<Vec<u8>>>", "BTreeMap<u8, Vec<u8>>"] {
        assert_refused(&table_with(field_type), &["cannot hold `Inner.it`", "a field of a record"]);
    }
}

#[test]
fn a_wrong_key_entity_or_choice_says_what_is_needed() {
    assert_refused(&table_with("BTreeMap<bool, u8>"), &["`bool` cannot be the key of a map"]);
    assert_refused(
        &table_with("BTreeMap<Suit, u8>"),
        &["a choice needs `#[derive(PartialOrd, Ord)]`"],
    );
    assert_refused("fn f() -> Table<u32> { Table::new(\"a\") }", &["`u32` is not a record"]);
    assert_refused(
        "fn f() { Single::new(\"a\", 1_u32); }",
        &["`u32` is not a record", "make it a field of one"],
    );
    assert_refused("choice! { enum E { InPlay, B = \"in_play\" } }", &["have the same text"]);
    assert_refused("choice! { enum E { Été } }", &["spell out the text"]);
}

#[test]
fn what_games_could_always_write_still_compiles() {
    let source = r#"
        choice! {
            #[serde(rename_all = "UPPERCASE")]
            pub enum Rank { Ace = "ace", King = "king" }
        }
        impl PartialOrd for Rank {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> { Some(self.cmp(other)) }
        }
        impl Ord for Rank {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering { self.as_str().cmp(other.as_str()) }
        }
        record! {
            pub struct OnlyAnEvent { grid: Vec<Vec<Option<u8>>> }
            pub struct OnlyAnArgument { children: Vec<OnlyAnArgument> }
        }
        pub fn erased(_: &dyn Field) {}
    "#;
    assert_eq!(compile(source), Ok(()));
    assert_eq!(compile(&table_with("Option<BTreeMap<SessionId, f32>>")), Ok(()));
}
