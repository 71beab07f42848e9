//! Ad sync: everyone waits while anyone is shown an ad.

use super::state::{AdReport, AdSyncMode, Phase};
use super::{Cx, Outcome, Watch, WatchConfig};
use crate::{Actor, Reply};

impl AdReport {
    /// When its debounce ends and `counted` follows `active`, if they differ.
    fn settles_at_ms(&self, config: &WatchConfig) -> Option<u64> {
        let debounce_ms =
            if self.active { config.ad_min_active_ms } else { config.ad_min_inactive_ms };
        (self.active != self.counted).then_some(self.since_ms + debounce_ms)
    }

    fn expires_at_ms(&self, config: &WatchConfig) -> u64 {
        self.last_active_ms + config.ad_ttl_ms + 1
    }
}

impl Watch {
    pub(super) fn report_ad(&mut self, cx: &Cx, actor: &Actor, active: bool) -> Outcome {
        let (user_id, now_ms) = (actor.user_id, cx.now_ms());
        let key = user_id.to_string();
        if let Some(report) = self.ad_reports.get_mut(&key) {
            if report.active != active {
                (report.active, report.since_ms) = (active, now_ms);
            }
            if active {
                report.last_active_ms = now_ms;
            }
        } else if active {
            let report = AdReport {
                user_id,
                active,
                since_ms: now_ms,
                last_active_ms: now_ms,
                counted: false,
            };
            self.ad_reports.insert(&key, report);
        }
        Ok(Reply::NONE)
    }

    /// Applies the debounces, the TTL and the room's grace. Returns when to look again.
    pub(super) fn settle_ads(&mut self, now_ms: u64) -> Option<u64> {
        let reports_due_ms = self.settle_reports(now_ms);
        let syncing = self.control.ad_sync_mode == AdSyncMode::PauseAll;
        let wanted = syncing && self.ad_reports.values().any(|report| report.counted);
        if wanted != self.ads.ad_break {
            let grace_ms = if syncing { self.config.ad_grace_ms } else { 0 };
            let flips_at_ms = *self.ads_differ_since_ms.get_or_insert(now_ms) + grace_ms;
            if now_ms < flips_at_ms {
                return Some(reports_due_ms.map_or(flips_at_ms, |at_ms| at_ms.min(flips_at_ms)));
            }
            self.ads.ad_break = wanted;
            if wanted && self.playback.state == Phase::Playing {
                self.playback.pause_for_ad(now_ms);
            } else if !wanted && self.playback.paused_for_ad.is_some() {
                self.playback.play(now_ms);
            }
        }
        self.ads_differ_since_ms = None;
        reports_due_ms
    }

    fn settle_reports(&mut self, now_ms: u64) -> Option<u64> {
        let config = &self.config;
        self.ad_reports.retain_mut(|_, report| {
            if report.settles_at_ms(config).is_some_and(|at_ms| at_ms <= now_ms) {
                report.counted = report.active;
            }
            now_ms < report.expires_at_ms(config) && (report.active || report.counted)
        });
        let deadlines =
            |report: &AdReport| [report.settles_at_ms(config), Some(report.expires_at_ms(config))];
        self.ad_reports.values().flat_map(deadlines).flatten().min()
    }
}
