//! What was measured.

use std::collections::BTreeMap;
use std::io::IsTerminal;
use std::time::Duration;
use std::{fmt, fs, io};

use hdrhistogram::Histogram;
use serde::Serialize;

use super::Options;

/// Linux reports CPU time in hundredths of a second, whatever its tick.
const TICKS_PER_SECOND: f64 = 100.0;

#[derive(Clone, Default)]
struct Counts {
    sent: u64,
    patches: u64,
    bytes: u64,
    completed: BTreeMap<&'static str, u64>,
}

#[derive(Default)]
pub(super) struct Tally {
    counts: Counts,
    /// The counts at the end of the measured time. Later answers still add to the latencies.
    measured: Option<Counts>,
    latencies_us: BTreeMap<&'static str, Histogram<u64>>,
    errors: BTreeMap<String, usize>,
}

impl Tally {
    /// Errors from the warm-up are kept.
    pub(super) fn start_counting(&mut self) {
        *self = Self { errors: std::mem::take(&mut self.errors), ..Self::default() };
    }

    pub(super) fn stop_counting(&mut self) {
        self.measured = Some(self.counts.clone());
    }

    pub(super) fn sent(&mut self) {
        self.counts.sent += 1;
    }

    pub(super) fn patched(&mut self) {
        self.counts.patches += 1;
    }

    /// Adds the WebSocket header.
    pub(super) fn received(&mut self, payload_bytes: usize) {
        self.counts.bytes += payload_bytes as u64 + if payload_bytes < 126 { 2 } else { 4 };
    }

    pub(super) fn completed(&mut self, what: &'static str, latency: Duration) {
        *self.counts.completed.entry(what).or_default() += 1;
        let histogram = self
            .latencies_us
            .entry(what)
            .or_insert_with(|| Histogram::new(3).expect("3 digits are allowed"));
        histogram.record(latency.as_micros() as u64).expect("the histogram grows as needed");
    }

    pub(super) fn error(&mut self, what: &str, count: usize) {
        if count > 0 {
            *self.errors.entry(what.into()).or_default() += count;
        }
    }
}

pub(super) fn show_progress(second: u32, duration: u32, tally: &Tally) {
    let (done, errors) =
        (tally.counts.completed.values().sum::<u64>(), tally.errors.values().sum::<usize>());
    let end = if io::stderr().is_terminal() && second < duration { '\r' } else { '\n' };
    eprint!(
        "{second}/{duration} s: {} sent, {done} completed, {errors} errors{end}",
        tally.counts.sent
    );
}

pub(super) struct Usage {
    cpu_seconds: f64,
    resident_kib: u64,
}

impl Usage {
    pub(super) fn of(pid: u32) -> io::Result<Self> {
        let read = |name| {
            let path = format!("/proc/{pid}/{name}");
            fs::read_to_string(&path)
                .map_err(|cause| io::Error::new(cause.kind(), format!("{path}: {cause}")))
        };
        Self::parse(&read("stat")?, &read("status")?)
            .ok_or_else(|| io::Error::other(format!("process {pid} has ended")))
    }

    fn parse(stat: &str, status: &str) -> Option<Self> {
        let user_and_system = stat.rsplit_once(") ")?.1.split(' ').skip(11).take(2);
        let ticks: f64 =
            user_and_system.map(|ticks| ticks.parse::<f64>().ok()).sum::<Option<_>>()?;
        let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
        let resident_kib = resident.split_whitespace().next()?.parse().ok()?;
        Some(Self { cpu_seconds: ticks / TICKS_PER_SECOND, resident_kib })
    }
}

#[derive(Serialize)]
struct Completed {
    count: u64,
    per_second: f64,
    p50_ms: f64,
    p90_ms: f64,
    p99_ms: f64,
    max_ms: f64,
}

#[derive(Serialize)]
struct ServerUsage {
    cores: f64,
    resident_mib: f64,
}

#[derive(Serialize)]
pub(crate) struct Report {
    clients: u64,
    seconds: f64,
    sent_per_second: f64,
    patches_per_second: f64,
    bytes_per_client_per_second: f64,
    completed: BTreeMap<&'static str, Completed>,
    errors: BTreeMap<String, usize>,
    server: Option<ServerUsage>,
}

impl Report {
    pub(super) fn new(
        tally: &Tally,
        options: &Options,
        seconds: f64,
        usage: Option<(Usage, Usage)>,
    ) -> Self {
        let counts = tally.measured.as_ref().unwrap_or(&tally.counts);
        let clients = u64::from(options.rooms) * u64::from(options.clients);
        let completed = tally.latencies_us.iter().map(|(&what, latencies)| {
            let [p50_ms, p90_ms, p99_ms, max_ms] =
                [0.5, 0.9, 0.99, 1.0].map(|at| latencies.value_at_quantile(at) as f64 / 1000.0);
            let per_second =
                counts.completed.get(what).map_or(0.0, |count| *count as f64 / seconds);
            (what, Completed { count: latencies.len(), per_second, p50_ms, p90_ms, p99_ms, max_ms })
        });
        Self {
            clients,
            seconds,
            sent_per_second: counts.sent as f64 / seconds,
            patches_per_second: counts.patches as f64 / seconds,
            bytes_per_client_per_second: counts.bytes as f64 / seconds / clients as f64,
            completed: completed.collect(),
            errors: tally.errors.clone(),
            server: usage.map(|(before, after)| ServerUsage {
                cores: (after.cpu_seconds - before.cpu_seconds) / seconds,
                resident_mib: after.resident_kib as f64 / 1024.0,
            }),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{} clients for {:.0} s", self.clients, self.seconds)?;
        writeln!(
            out,
            "{:.0} actions sent and {:.0} patches received a second",
            self.sent_per_second, self.patches_per_second
        )?;
        writeln!(out, "{:.0} bytes received a second by each", self.bytes_per_client_per_second)?;
        if let Some(ServerUsage { cores, resident_mib }) = &self.server {
            writeln!(out, "the server used {cores:.3} cores and {resident_mib:.1} MiB")?;
        }
        writeln!(out, "\ncompleted    a second    p50 ms    p90 ms    p99 ms    max ms")?;
        for (what, Completed { per_second, p50_ms, p90_ms, p99_ms, max_ms, .. }) in &self.completed
        {
            writeln!(
                out,
                "{what:<11}{per_second:>10.1}{p50_ms:>10.2}{p90_ms:>10.2}{p99_ms:>10.2}{max_ms:>10.2}"
            )?;
        }
        write!(out, "\nerrors: {}", self.errors.values().sum::<usize>())?;
        self.errors.iter().try_for_each(|(what, count)| write!(out, "\n{count:>8}  {what}"))
    }
}
