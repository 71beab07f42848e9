//! DASH. Each `Representation` gets a base URL of ours, and every other link becomes relative to that.

use std::sync::Arc;

use url::Url;

use super::rewritten::{Manifest, Target, Targets, WHOLE_TRACK};
use super::template::{Template, Track};
use super::values::{absolute, digest, malformed, whole_ms};
use super::xml::Element;
use crate::media::MediaError;
use crate::media::resource::media_extension;

const MAX_BASES: usize = 4;
const MAX_CHILDREN: usize = 100_000;
/// These would send the player past the proxy, and it can do without.
const DROPPED: [&str; 6] =
    ["Location", "PatchLocation", "ContentSteering", "Metrics", "UTCTiming", "ProgramInformation"];

struct Rewriter<'a> {
    name: &'a str,
    is_live: bool,
    targets: Targets,
    children: Vec<String>,
    links: usize,
}

/// What an element inherits from those around it.
#[derive(Clone, Default)]
struct Scope {
    bases: Arc<[Url]>,
    /// Tells the element from all others, in a way that outlasts a reload.
    place: String,
    /// The attributes that link to segments, with a URL that each gives.
    samples: Vec<(&'static str, String)>,
    /// Whether the base is the media: it is unless the segments have links of their own.
    has_segment_links: bool,
}

pub(super) fn rewrite(
    text: &str,
    base: Option<Url>,
    name: &str,
    targets: Targets,
) -> Result<Manifest, MediaError> {
    let mut root = Element::parse(text)?;
    if root.name() != "MPD" {
        return Err(malformed("it is no MPD"));
    }
    let is_live = root.get("type") == Some("dynamic");
    let now = humantime::format_rfc3339_millis(targets.now).to_string();
    let mut rewriter = Rewriter { name, is_live, targets, children: Vec::new(), links: 0 };
    rewriter.level(&mut root, Scope { bases: base.into_iter().collect(), ..Scope::default() })?;
    if is_live {
        // Without one, a player asks a time server of its own choosing.
        let mut clock = root.sibling("UTCTiming");
        clock.set("schemeIdUri", "urn:mpeg:dash:utc:direct:2014".into());
        clock.set("value", now);
        root.children.push(clock);
    }
    let mut rewritten = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
    root.write(&mut rewritten);
    Ok(Manifest {
        text: rewritten.into(),
        content_type: "application/dash+xml",
        is_live,
        duration_ms: root
            .get("mediaPresentationDuration")
            .filter(|_| !is_live)
            .and_then(seconds)
            .and_then(whole_ms),
        first_variant: None,
        children: rewriter.children,
        targets: rewriter.targets,
    })
}

impl Rewriter<'_> {
    /// The MPD, a `Period`, an `AdaptationSet` or a `Representation`.
    fn level(&mut self, element: &mut Element, mut scope: Scope) -> Result<(), MediaError> {
        let own_bases = element.children.iter().filter(|it| it.name() == "BaseURL").take(MAX_BASES);
        let outer: Vec<_> =
            scope.bases.iter().map(Some).chain(scope.bases.is_empty().then_some(None)).collect();
        let pairs =
            own_bases.flat_map(|own| outer.iter().map(|outer| absolute(*outer, own.text.trim())));
        let mut bases = pairs.collect::<Result<Vec<_>, _>>()?;
        bases.dedup();
        bases.truncate(MAX_BASES);
        if !bases.is_empty() {
            self.targets.spend(bases.iter().map(|url| url.as_str().len()).sum())?;
            scope.bases = bases.into();
        }
        // A remote element is a document of its own. What it would replace stays, if there is any.
        element.children.retain_mut(|child| {
            let is_only_remote = child.take("href").is_some() && child.children.is_empty();
            let adds_a_query = child.children.iter().any(|it| it.name().ends_with("UrlQueryInfo"));
            !is_only_remote
                && !adds_a_query
                && child.name() != "BaseURL"
                && !DROPPED.contains(&child.name())
        });
        for child in element.children.iter_mut().filter(|it| it.name().starts_with("Segment")) {
            self.segments(child, &mut scope)?;
        }
        if element.name() == "Representation" {
            return self.track(element, scope);
        }
        let levels = element
            .children
            .iter_mut()
            .filter(|it| matches!(it.name(), "Period" | "AdaptationSet" | "Representation"));
        for (at, child) in levels.enumerate() {
            // Periods come and go in a live manifest, and have IDs there. Elsewhere an ID may be new at each load.
            let id = child.get("id").filter(|_| self.is_live && child.name() == "Period");
            let place =
                digest(&format!("{}/{}", scope.place, id.map_or(at.to_string(), Into::into)));
            self.level(child, Scope { place, ..scope.clone() })?;
        }
        Ok(())
    }

    /// A `SegmentBase`, `SegmentList` or `SegmentTemplate`, or something inside one.
    fn segments(&mut self, element: &mut Element, scope: &mut Scope) -> Result<(), MediaError> {
        let is_template = element.name() == "SegmentTemplate";
        for attribute in ["initialization", "sourceURL", "media", "index", "bitstreamSwitching"] {
            let Some(link) = element.take(attribute) else { continue };
            let template =
                if is_template { Template::parse(&link)? } else { Template::literal(&link) };
            self.links += 1;
            let step =
                format!("t{}", if self.is_live { digest(&link) } else { self.links.to_string() });
            let extension = media_extension(&link).unwrap_or("mp4");
            let with = |value: &dyn Fn(&str) -> String| {
                let numbers: String =
                    template.numbers().map(|name| format!("-{}", value(name))).collect();
                format!("{step}{numbers}.{extension}")
            };
            scope.samples.retain(|(earlier, _)| *earlier != attribute);
            scope.samples.push((attribute, with(&|name| first_value(element, name).to_string())));
            scope.has_segment_links |= attribute == "media";
            element.set(attribute, with(&|name| format!("${name}$")));
            self.targets.add(&step, Target::Template(template))?;
        }
        element.children.iter_mut().try_for_each(|child| self.segments(child, scope))
    }

    fn track(&mut self, element: &mut Element, scope: Scope) -> Result<(), MediaError> {
        let (step, is_one_file) = (format!("r{}", scope.place), !scope.has_segment_links);
        let extension =
            scope.bases.first().and_then(|url| media_extension(url.path())).unwrap_or("mp4");
        let file = is_one_file.then(|| format!("{WHOLE_TRACK}.{extension}"));
        let mut base = element.sibling("BaseURL");
        base.text = format!("{}/{step}/{}", self.name, file.as_deref().unwrap_or(""));
        element.children.insert(0, base);
        let leaves = scope.samples.into_iter().map(|(_, sample)| sample).chain(file);
        let room = MAX_CHILDREN.saturating_sub(self.children.len());
        self.children.extend(leaves.take(room).map(|leaf| format!("{}/{step}/{leaf}", self.name)));
        let id = element.get("id").unwrap_or_default().into();
        let bandwidth = element.get("bandwidth").and_then(|it| it.parse().ok()).unwrap_or(0);
        self.targets
            .add(&step, Target::Track(Track { bases: scope.bases, id, bandwidth, is_one_file }))
    }
}

/// What a variable is for a template's first segment.
fn first_value(template: &Element, variable: &str) -> u64 {
    let first = template.child("SegmentTimeline").and_then(|it| it.child("S"));
    let (given, default) = match variable {
        "Number" => (template.get("startNumber"), 1),
        "Time" => (first.and_then(|it| it.get("t")), 0),
        _ => (None, 1),
    };
    given.and_then(|it| it.parse().ok()).unwrap_or(default)
}

/// Reads a duration such as `PT1H2M3.5S`.
fn seconds(text: &str) -> Option<f64> {
    const DAY: f64 = 86_400.0;
    let text = text.trim().strip_prefix('P')?;
    let (date, time) = text.split_once('T').unwrap_or((text, ""));
    let mut total = 0.0;
    for (mut rest, units) in [
        (date, [('Y', 365.0 * DAY), ('M', 30.0 * DAY), ('D', DAY)]),
        (time, [('H', 3600.0), ('M', 60.0), ('S', 1.0)]),
    ] {
        for (unit, length) in units {
            if let Some((number, after)) = rest.split_once(unit) {
                total += number.parse::<f64>().ok()? * length;
                rest = after;
            }
        }
    }
    Some(total)
}
