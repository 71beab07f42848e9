//! DASH's URL templates. A player fills in only numbers, so it cannot steer the rest of a URL.

use std::sync::Arc;

use url::Url;

use super::values::{MAX_LINK_BYTES, absolute, malformed};
use crate::media::MediaError;

/// The variables that only the player knows.
const NUMBERS: [&str; 3] = ["Number", "Time", "SubNumber"];
const MAX_NUMBERS: usize = 3;
const MAX_VARIABLES: usize = 16;

/// A `Representation`.
#[derive(Clone)]
pub(super) struct Track {
    /// Alternatives.
    pub(super) bases: Arc<[Url]>,
    pub(super) id: String,
    pub(super) bandwidth: u64,
    /// Whether a base is the track itself, and not the folder of its segments.
    pub(super) is_one_file: bool,
}

#[derive(Clone)]
pub(super) struct Template(Vec<Piece>);

#[derive(Clone)]
enum Piece {
    Text(String),
    TrackId,
    Bandwidth { digits: usize },
    Number { name: &'static str, digits: usize },
}

impl Template {
    pub(super) fn literal(text: &str) -> Self {
        Self(vec![Piece::Text(text.into())])
    }

    pub(super) fn parse(text: &str) -> Result<Self, MediaError> {
        let piece = |(at, part): (usize, &str)| {
            if at % 2 == 0 {
                return Some(Piece::Text(part.into()));
            }
            let (name, digits) = match part.split_once('%') {
                Some((name, format)) => {
                    (name, format.strip_suffix('d')?.parse().ok().filter(|it| *it <= 20)?)
                }
                None => (part, 0),
            };
            Some(match name {
                "" => Piece::Text("$".into()),
                "RepresentationID" => Piece::TrackId,
                "Bandwidth" => Piece::Bandwidth { digits },
                _ => Piece::Number { name: NUMBERS.into_iter().find(|it| *it == name)?, digits },
            })
        };
        let pieces = text.split('$').enumerate().map(piece).collect::<Option<_>>().map(Self);
        let is_small =
            |it: &Self| it.0.len() <= 2 * MAX_VARIABLES && it.numbers().count() <= MAX_NUMBERS;
        pieces
            .filter(is_small)
            .ok_or_else(|| malformed("a template has unknown variables, or too many"))
    }

    pub(super) fn numbers(&self) -> impl Iterator<Item = &'static str> {
        self.0.iter().filter_map(|piece| {
            if let Piece::Number { name, .. } = piece { Some(*name) } else { None }
        })
    }

    /// `numbers` come from the viewer, in the order of [`numbers`](Self::numbers).
    pub(super) fn fill<'a>(
        &self,
        track: &Track,
        mut numbers: impl Iterator<Item = &'a str>,
    ) -> Option<Vec<String>> {
        let mut link = String::new();
        for piece in &self.0 {
            link += &match piece {
                Piece::Text(text) => text.clone(),
                Piece::TrackId => track.id.clone(),
                Piece::Bandwidth { digits } => format!("{:0digits$}", track.bandwidth),
                Piece::Number { digits, .. } => {
                    format!("{:0digits$}", numbers.next()?.parse::<u64>().ok()?)
                }
            };
            if link.len() > MAX_LINK_BYTES {
                return None;
            }
        }
        let bases = track.bases.iter().map(Some).chain(track.bases.is_empty().then_some(None));
        let mut urls: Vec<String> =
            bases.map(|base| absolute(base, &link).ok().map(Into::into)).collect::<Option<_>>()?;
        urls.dedup();
        Some(urls)
    }

    pub(super) fn bytes(&self) -> usize {
        let text = |piece: &Piece| if let Piece::Text(text) = piece { text.len() } else { 0 };
        self.0.iter().map(|piece| size_of::<Piece>() + text(piece)).sum()
    }
}
