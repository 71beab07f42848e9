//! A TCP proxy between a server and PostgreSQL, which can misbehave.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use url::Url;

use super::Database;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Link {
    Working,
    /// Each request waits this long.
    Slow(Duration),
    /// Connections stay open, and whatever is sent on them vanishes.
    Silent,
    /// Connections are closed as soon as they are used.
    Down,
    /// The next checkpoint commits, but its answer is dropped. Then the link is down.
    CutAfterCommit,
}

pub(crate) struct Proxy {
    pub(crate) url: String,
    link: Arc<Mutex<Link>>,
    sought: Sought,
}

/// Some bytes, and how many requests have had them.
type Sought = Arc<Mutex<Option<(Vec<u8>, usize)>>>;

impl Proxy {
    /// It stops with the test's runtime.
    pub(crate) async fn to(database: &Database) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut url = Url::parse(database.url()).unwrap();
        let target_port = url.port().unwrap();
        url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
        let link = Arc::new(Mutex::new(Link::Working));
        let sought = Sought::default();
        let shared = (Arc::clone(&link), Arc::clone(&sought));
        tokio::spawn(async move {
            while let Ok((server, _)) = listener.accept().await {
                tokio::spawn(relay(server, target_port, shared.clone()));
            }
        });
        Self { url: url.into(), link, sought }
    }

    pub(crate) fn set(&self, link: Link) {
        *self.link.lock().unwrap() = link;
    }

    /// Counts the requests with these bytes from now on. The function gives the count.
    pub(crate) fn count(&self, bytes: &[u8]) -> impl Fn() -> usize + use<'_> {
        *self.sought.lock().unwrap() = Some((bytes.into(), 0));
        || self.sought.lock().unwrap().as_ref().unwrap().1
    }
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

async fn relay(
    mut server: TcpStream,
    target_port: u16,
    (link, sought): (Arc<Mutex<Link>>, Sought),
) -> std::io::Result<()> {
    let mut database = TcpStream::connect(("127.0.0.1", target_port)).await?;
    server.set_nodelay(true)?;
    database.set_nodelay(true)?;
    let (mut request, mut answer) = (vec![0; 1 << 16], vec![0; 1 << 16]);
    let mut writes_checkpoints = false;
    loop {
        tokio::select! {
            count = server.read(&mut request) => {
                let bytes = &request[..count?];
                writes_checkpoints |= contains(bytes, b"INSERT INTO journal");
                if let Some((part, count)) = &mut *sought.lock().unwrap() {
                    *count += usize::from(contains(bytes, part));
                }
                let now = *link.lock().unwrap();
                match now {
                    _ if bytes.is_empty() => return Ok(()),
                    Link::Down => return Ok(()),
                    Link::Silent => continue,
                    Link::Slow(delay) => tokio::time::sleep(delay).await,
                    Link::Working | Link::CutAfterCommit => {}
                }
                database.write_all(bytes).await?;
            }
            count = database.read(&mut answer) => {
                let bytes = &answer[..count?];
                let now = *link.lock().unwrap();
                match now {
                    _ if bytes.is_empty() => return Ok(()),
                    Link::Silent => continue,
                    Link::CutAfterCommit if writes_checkpoints && contains(bytes, b"COMMIT\0") => {
                        *link.lock().unwrap() = Link::Down;
                        return Ok(());
                    }
                    _ => server.write_all(bytes).await?,
                }
            }
        }
    }
}
