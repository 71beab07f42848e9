//! Carries a sqlx connection over a TLS stream of our own.
//!
//! sqlx trusts the public authorities besides any root that it is given, and takes neither a
//! verifier nor a ready stream. So it connects in the clear to a loopback port, which is open only
//! for that moment, and a task relays the bytes.

use std::io;
use std::net::Ipv4Addr;

use futures_util::TryFutureExt;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, PgConnection};
use subtle::ConstantTimeEq;
use tokio::io::{AsyncReadExt, copy, split};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::client::TlsStream;
use uuid::Uuid;

/// PostgreSQL's own limit.
const MAX_STARTUP_BYTES: usize = 10_000;
const LENGTH_BYTES: usize = 4;

pub(super) async fn connect(
    options: PgConnectOptions,
    database: TlsStream<TcpStream>,
) -> sqlx::Result<PgConnection> {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    // The stream may carry our client certificate, so no other process must get it. sqlx proves
    // itself by giving a ticket as its application's name.
    let name = options.get_application_name().unwrap_or_default().to_owned();
    let ticket = Uuid::new_v4().to_string();
    let options = options
        .hostaddr(Ipv4Addr::LOCALHOST)
        .port(listener.local_addr()?.port())
        .application_name(&ticket);
    let admit = async move {
        let (mut local, _) = listener.accept().await?;
        local.set_nodelay(true)?;
        let startup = redeem(&read_startup(&mut local).await?, &ticket, &name)?;
        tokio::spawn(relay(startup, local, database));
        io::Result::Ok(())
    };
    let (connection, ()) =
        tokio::try_join!(PgConnection::connect_with(&options), admit.err_into())?;
    Ok(connection)
}

fn stranger() -> io::Error {
    io::Error::other("another process connected to the port of the TLS relay")
}

/// The first message, without its length.
async fn read_startup(local: &mut TcpStream) -> io::Result<Vec<u8>> {
    let length = local.read_u32().await? as usize;
    if !(LENGTH_BYTES..=MAX_STARTUP_BYTES).contains(&length) {
        return Err(stranger());
    }
    let mut body = vec![0; length - LENGTH_BYTES];
    local.read_exact(&mut body).await?;
    Ok(body)
}

/// The whole message, with the real name in place of the ticket.
fn redeem(body: &[u8], ticket: &str, name: &str) -> io::Result<Vec<u8>> {
    let is_ticket = |window: &[u8]| window.ct_eq(ticket.as_bytes()).into();
    let at = body.windows(ticket.len()).position(is_ticket).ok_or_else(stranger)?;
    let length = (LENGTH_BYTES + body.len() - ticket.len() + name.len()) as u32;
    Ok([&length.to_be_bytes(), &body[..at], name.as_bytes(), &body[at + ticket.len()..]].concat())
}

/// Ends as soon as either side does, so that a silent database cannot keep it.
async fn relay(startup: Vec<u8>, mut local: TcpStream, database: TlsStream<TcpStream>) {
    let (from_sqlx, mut to_sqlx) = local.split();
    let (mut from_database, mut to_database) = split(database);
    let mut requests = startup.as_slice().chain(from_sqlx);
    let ended = tokio::select! {
        sent = copy(&mut requests, &mut to_database) => sent,
        received = copy(&mut from_database, &mut to_sqlx) => received,
    };
    if let Err(error) = ended {
        tracing::info!(%error, "a TLS connection to PostgreSQL broke");
    }
}

#[cfg(test)]
mod tests {
    use super::redeem;

    #[test]
    fn only_the_ticket_opens_the_relay() {
        assert_eq!(redeem(b"app\0TICKET\0", "TICKET", "me").unwrap(), b"\0\0\0\x0bapp\0me\0");
        assert!(redeem(b"app\0TICKEX\0", "TICKET", "me").is_err());
    }
}
