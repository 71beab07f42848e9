//! The ways in which people name a video on Bilibili.

use url::Url;

use crate::media::MediaError;

const HOSTS: [&str; 3] = ["bilibili.com", "www.bilibili.com", "m.bilibili.com"];

#[derive(Debug, PartialEq)]
pub(super) enum Named {
    /// `id` is a query, such as `aid=170001`. Pages count from 1.
    Video {
        id: String,
        page: Option<u32>,
    },
    ShortLink {
        code: String,
    },
}

pub(super) fn parse(path: &str) -> Result<Named, MediaError> {
    read(path.trim()).ok_or_else(|| {
        MediaError::Invalid(
            "the path must be a BV or av number, or a link to a video on bilibili.com or b23.tv"
                .into(),
        )
    })
}

fn read(path: &str) -> Option<Named> {
    // The app's share button puts the title before the link.
    let link = path.find("https://").or(path.find("http://")).map(|at| &path[at..]);
    let url = match link {
        Some(link) => Url::parse(link.split_whitespace().next()?),
        None if path.split('?').next()?.contains('.') => Url::parse(&format!("https://{path}")),
        None => Url::parse(&format!("https://bilibili.com/video/{path}")),
    };
    let url = url.ok()?;
    let is_plain =
        |text: &str| text.len() <= 32 && text.chars().all(|it| it.is_ascii_alphanumeric());
    let steps = Vec::from_iter(url.path_segments()?.filter(|step| !step.is_empty()));
    let name = match (url.host_str()?, &steps[..]) {
        ("b23.tv", [code]) if is_plain(code) => {
            return Some(Named::ShortLink { code: (*code).into() });
        }
        (host, ["video", name]) if HOSTS.contains(&host) && is_plain(name) => *name,
        _ => return None,
    };
    let id = match name.split_at_checked(2)? {
        ("BV" | "bv", rest) if rest.len() == 10 => format!("bvid=BV{rest}"),
        ("av" | "AV", number) => format!("aid={}", number.parse::<u64>().ok()?),
        _ => return None,
    };
    let page = url.query_pairs().find(|(name, _)| name == "p");
    Some(Named::Video { id, page: page.map(|(_, number)| number.parse()).transpose().ok()? })
}
