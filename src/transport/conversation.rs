//! Speaks HTTP on one connection, and closes it when a step takes too long.

use std::io;
use std::pin::{Pin, pin};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use hyper::server::conn::http1;
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tower::ServiceExt;

use super::admission::Admission;
use crate::locks::lock;
use crate::settings::Settings;

pub(super) const MAX_HEADER_BYTES: usize = 32 * 1024;
const ANSWER_TIMEOUT: Duration = Duration::from_secs(300);
pub(super) const LAST_ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    pub(super) headers: Duration,
    pub(super) keep_alive: Duration,
}

impl Timeouts {
    pub(super) fn of(Settings { limits, .. }: &Settings) -> Self {
        Self {
            headers: limits.handshake_timeout_ms.millis(),
            keep_alive: limits.keep_alive_ms.millis(),
        }
    }
}

/// hyper would time reading headers and being idle alike, but a balancer needs long idle times.
#[derive(Clone, Copy, PartialEq)]
enum Phase {
    ReadingHeaders,
    Answering,
    Idle,
}

pub(super) async fn converse(
    tcp: TcpStream,
    admission: Admission,
    routes: Router,
    timeouts: Timeouts,
    stop: CancellationToken,
) {
    if let Err(error) = tcp.set_nodelay(true) {
        return tracing::debug!(%error, "a connection broke at once");
    }
    let (phase, mut current) = watch::channel(Phase::ReadingHeaders);
    let moved_at = Arc::new(Mutex::new(Instant::now()));
    let stream = MonitoredStream { tcp, phase: phase.clone(), moved_at: Arc::clone(&moved_at) };
    let (hang_up, admission) = (admission.hang_up.clone(), Arc::new(admission));
    let service = hyper::service::service_fn(move |mut request: Request<_>| {
        let (admission, phase) = (Arc::clone(&admission), phase.clone());
        phase.send_replace(Phase::Answering);
        request.extensions_mut().insert(Arc::clone(&admission));
        let answering = routes.clone().oneshot(request);
        async move {
            let Ok(mut response) = answering.await;
            // Saying so now spares the client a request into a closed connection.
            if response.status() != StatusCode::SWITCHING_PROTOCOLS && !admission.may_stay_open() {
                response
                    .headers_mut()
                    .insert(header::CONNECTION, HeaderValue::from_static("close"));
            }
            if response.status() == StatusCode::SWITCHING_PROTOCOLS {
                admission.stop_counting_as_kept_open();
            }
            phase.send_replace(Phase::Idle);
            io::Result::Ok(response)
        }
    });
    let connection = http1::Builder::new()
        .header_read_timeout(None)
        .max_buf_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), service);
    let mut connection = pin!(connection.with_upgrades());
    let outcome = loop {
        let phase = *current.borrow_and_update();
        let limit = match phase {
            Phase::ReadingHeaders => timeouts.headers,
            Phase::Answering => ANSWER_TIMEOUT,
            Phase::Idle => timeouts.keep_alive,
        };
        // A body that is streamed may take as long as it keeps moving.
        let expiry = async {
            sleep(limit).await;
            let left = || limit.checked_sub(lock(&moved_at).elapsed());
            while let Some(left) = left().filter(|_| phase != Phase::ReadingHeaders) {
                sleep(left).await;
            }
        };
        tokio::select! {
            outcome = &mut connection => break outcome,
            Ok(()) = current.changed() => {}
            () = expiry => break Ok(()),
            () = hang_up.cancelled() => break Ok(()),
            () = stop.cancelled() => {
                connection.as_mut().graceful_shutdown();
                break timeout(LAST_ANSWER_TIMEOUT, connection).await.unwrap_or(Ok(()));
            }
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%error, "an HTTP connection ended badly");
    }
}

/// A stream that notices the first byte of each request, and when bytes last moved.
pub(super) struct MonitoredStream {
    pub(super) tcp: TcpStream,
    phase: watch::Sender<Phase>,
    moved_at: Arc<Mutex<Instant>>,
}

impl AsyncRead for MonitoredStream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.tcp).poll_read(cx, buffer))?;
        *lock(&self.moved_at) = Instant::now();
        if *self.phase.borrow() == Phase::Idle {
            self.phase.send_replace(Phase::ReadingHeaders);
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for MonitoredStream {
    fn poll_write(
        self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[io::IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.tcp).poll_write_vectored(cx, slices));
        *lock(&self.moved_at) = Instant::now();
        Poll::Ready(written)
    }

    /// Otherwise hyper copies every body into a buffer first.
    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.tcp).poll_shutdown(cx)
    }
}
