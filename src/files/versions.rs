//! Works out which version of a part S3 holds.
//!
//! A listing may lack digests, so an ETag that is new is put down to the digest last announced.
//! And while AWS lists only the latest version of a part, SeaweedFS lists all, in no order.

use super::s3::ListedPart;
use crate::store::PartRow;

/// An older one would pass for new, and S3 would then refuse to complete.
const REMEMBERED: usize = 16;

/// An ETag and a digest.
type Version = (String, String);

fn known_to(row: &PartRow) -> Vec<Version> {
    let lines = row.s3_versions.iter().flat_map(|text| text.lines());
    let pairs = lines.filter_map(|line| line.rsplit_once(' '));
    let earlier = pairs.filter(|(etag, _)| Some(*etag) != row.stored_as.as_deref());
    let earlier = earlier.map(|(etag, sha256)| (etag.into(), sha256.into()));
    earlier.chain(row.stored_as.clone().zip(row.sha256.clone())).collect()
}

/// The row as it should be, given what S3 lists under its number.
pub(super) fn reconciled(row: &PartRow, listed: &[ListedPart]) -> PartRow {
    let mut versions = known_to(row);
    for part in listed {
        let sha256 = part.sha256.map(|it| it.to_string()).or(row.announced_sha256.clone());
        if versions.iter().all(|(etag, _)| *etag != part.etag) {
            versions.extend(sha256.map(|sha256| (part.etag.clone(), sha256)));
        }
    }
    let held =
        || versions.iter().rev().filter(|(etag, _)| listed.iter().any(|it| it.etag == *etag));
    let wanted = held().find(|(_, sha256)| Some(sha256) == row.announced_sha256.as_ref());
    // A part that is known stays so, since a listing can be short while S3 is completing.
    let Some((etag, sha256)) = wanted.or_else(|| held().next()).cloned() else {
        return row.clone();
    };
    let recent = &versions[versions.len().saturating_sub(REMEMBERED)..];
    let lines = recent.iter().map(|(etag, sha256)| format!("{etag} {sha256}\n"));
    PartRow {
        sha256: Some(sha256),
        stored_as: Some(etag),
        s3_versions: Some(lines.collect()),
        ..row.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each step announces a digest, and names the ETags then listed and the one that must count.
    fn check(steps: &[(&str, &str, &str)]) {
        let mut row = PartRow::default();
        for &(announced, etags, expected) in steps {
            row.announced_sha256 = Some(announced.into());
            let part = |etag: char| ListedPart { number: 1, etag: etag.into(), sha256: None };
            row = reconciled(&row, &Vec::from_iter(etags.chars().map(part)));
            assert_eq!(row.stored_as.as_deref().unwrap_or_default(), expected);
            assert_eq!(row.sha256.as_deref().unwrap_or_default(), expected.to_uppercase());
        }
    }

    #[test]
    fn where_only_the_latest_version_is_listed() {
        check(&[("A", "", ""), ("A", "a", "a"), ("B", "a", "a"), ("B", "b", "b")]);
        check(&[
            ("A", "a", "a"),
            ("B", "b", "b"),
            ("A", "b", "b"),
            ("A", "a", "a"),
            ("A", "", "a"),
        ]);
    }

    #[test]
    fn where_all_are_listed() {
        check(&[("A", "a", "a"), ("B", "ba", "b"), ("C", "ab", "b"), ("C", "acb", "c")]);
        check(&[("A", "a", "a"), ("B", "ab", "b"), ("A", "ab", "a"), ("C", "ba", "a")]);
    }
}
