//! `houseroom media`.

use uuid::Uuid;

use super::output::say;
use crate::kinds::watch::Length;
use crate::media::{Checked, DIRECT, Found, Media, MediaError, Metrics, Source, Subject};
use crate::service::{Content, Failure};
use crate::settings::Settings;

/// How many of one mode's failures are listed.
const SHOWN_FAILURES: usize = 10;

#[derive(clap::Args)]
pub(super) struct Options {
    /// A URL, or with --provider a path. A folder is listed.
    #[arg(default_value = "", hide_default_value = true, required_unless_present = "provider")]
    source: String,
    /// A provider that is named in the settings
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// A header that the URL needs; give it once for each
    #[arg(long, value_name = "NAME: VALUE", value_parser = header, conflicts_with = "provider")]
    header: Vec<(String, String)>,
    /// Fetch only this many of each manifest's links [default: all]
    #[arg(long, value_name = "COUNT")]
    links: Option<usize>,
}

fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once(':').ok_or("it needs a colon")?;
    Ok((name.trim().into(), value.trim().into()))
}

pub(super) async fn run(
    content: Content,
    settings: &Settings,
    options: Options,
) -> Result<(), Failure> {
    let media = Media::new(&settings.media, content.extras.providers, Metrics::register())?;
    let source = Source {
        headers: options.header.into_iter().collect(),
        ..Source::new(options.source.trim(), Uuid::nil())
    };
    let subject = Subject { provider: options.provider.unwrap_or(DIRECT.into()), source };
    if let Found::Folder { title, items } = media.look_up(&subject).await? {
        say(&format!("{title:?} is a folder of {}:", items.len()))?;
        let kind = |is_folder| if is_folder { "folder" } else { "video " };
        return items
            .iter()
            .try_for_each(|it| say(&format!("{} {:?}  {:?}", kind(it.folder), it.path, it.title)));
    }
    let (mut failed, mut printed) = (0, Ok(()));
    let report = |checked: Checked| {
        failed += checked.failures.len();
        if printed.is_ok() {
            printed = print(&checked);
        }
    };
    media.check(&subject, options.links.unwrap_or(usize::MAX), report).await?;
    printed?;
    say(&match media.probe(&subject).await {
        Ok(Length::Ms(ms)) => format!("duration: {ms} ms"),
        Ok(Length::Live) => "duration: none, as it is live".into(),
        Ok(Length::Unknown) => "duration: unknown".into(),
        Err(error) => format!("duration: unknown, as {error}"),
    })?;
    if failed > 0 {
        return Err(MediaError::failed(format!("{failed} of the source's URLs failed")).into());
    }
    Ok(())
}

fn print(Checked { name, format, fetched, failures }: &Checked) -> Result<(), Failure> {
    let (verdict, total) =
        (if failures.is_empty() { "ok" } else { "FAILED" }, fetched + failures.len());
    let format = format!("{format:?}").to_lowercase();
    say(&format!("{verdict} {name} ({format}): {fetched} of {total} URLs work"))?;
    failures
        .iter()
        .take(SHOWN_FAILURES)
        .try_for_each(|(trail, error)| say(&format!("  {name}/{trail}: {error}")))
}
