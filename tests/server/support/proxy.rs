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
}

impl Proxy {
    /// It stops with the test's runtime.
    pub(crate) async fn to(database: &Database) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut url = Url::parse(database.url()).unwrap();
        let target_port = url.port().unwrap();
        url.set_port(Some(listener.local_addr().unwrap().port())).unwrap();
        let link = Arc::new(Mutex::new(Link::Working));
        let shared = Arc::clone(&link);
        tokio::spawn(async move {
            while let Ok((server, _)) = listener.accept().await {
                tokio::spawn(relay(server, target_port, Arc::clone(&shared)));
            }
        });
        Self { url: url.into(), link }
    }

    pub(crate) fn set(&self, link: Link) {
        *self.link.lock().unwrap() = link;
    }
}

fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

async fn relay(
    mut server: TcpStream,
    target_port: u16,
    link: Arc<Mutex<Link>>,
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
