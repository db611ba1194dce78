//! The one-page digest. Each list shows its first rows and counts the rest, so the page holds a laboratory of any size.

use std::collections::BTreeMap;

use jiff::{SignedDuration, Timestamp};
use lempung_reporter::view::{Section, Table, TableBuilder};
use lempung_reporter::{Locale, Show, Status, View};
use lempung_soil::quantity::Percent;

use super::facts::Facts;
use super::log::Night;
use crate::config::Config;
use crate::model::{elapsed, verdict_line};

const ROWS: usize = 6;

struct Digest<'a> {
    night: &'a Night,
    facts: &'a Facts,
    config: &'a Config,
    locale: Locale,
}

pub(super) fn view(night: &Night, facts: &Facts, config: &Config, locale: Locale) -> View {
    let digest = Digest { night, facts, config, locale };
    let [from, to] = [night.since, night.made].map(|time| locale.date_time(config.time_zone.to_datetime(time)));
    let mut period = locale.text_with("nightly.period", &[("site", &config.site), ("from", &from), ("to", &to)]);
    period.extend(
        night
            .journal
            .witness()
            .map(|head| format!("\n{}", locale.text_with("nightly.head", &[("head", &head.to_string())]))),
    );
    period.extend(
        night
            .journal
            .all_faults()
            .next()
            .map(|fault| format!("\n{}: {}", locale.text("nightly.faults"), verdict_line(locale, fault))),
    );
    View { standard: period, ..View::new(locale, "nightly.title") }
        .headline("nightly.reports", night.drafted().count())
        .headline("nightly.running", facts.running.len())
        .headline("nightly.awaiting", facts.awaiting.len())
        .headline("nightly.alerts", facts.alerts.len())
        .headline("nightly.calibrations", facts.calibrations.len())
        .sections([digest.done(), digest.running(), digest.awaiting(), digest.alerts()])
        .sections([digest.rigs(), digest.gaps(), digest.calibrations()])
}

impl Digest<'_> {
    fn done(&self) -> Section {
        let mut reports: Vec<_> = self.night.reports.iter().collect();
        reports.sort_by_key(|report| report.failure.is_none());
        self.list("done", reports, |table| {
            self.tests(table, |report| (report.test.0, &report.kind, &report.label)).column(
                "nightly.report",
                |report| match report.failure {
                    Some(_) => self.word("failed"),
                    None => report.status(self.locale),
                },
            )
        })
    }

    fn running(&self) -> Section {
        self.list("running", &self.facts.running, |table| {
            self.tests(table, |each| (each.test.id.0, &each.test.test, &each.test.label))
                .column("nightly.rig", |each| Vec::from_iter(each.test.rigs.iter().cloned()).join(", "))
                .column("nightly.stage", |each| format!("{}/{}", each.stages_begun, each.stages))
        })
    }

    fn awaiting(&self) -> Section {
        self.list("awaiting", &self.facts.awaiting, |table| {
            self.tests(table, |(test, _)| (test.id.0, &test.test, &test.label))
                .column("nightly.ended", |(test, _)| test.ended.map(|ended| self.time(ended, "%F")))
                .column("nightly.needs", |(_, status)| {
                    self.word(if *status == Status::Checked { "needs_issue" } else { "needs_check" })
                })
        })
    }

    fn alerts(&self) -> Section {
        self.list("alerts", &self.facts.alerts, |table| {
            table
                .column("nightly.from", |alert| self.time(alert.raised, "%F %R"))
                .column("nightly.alert", |alert| alert.message(self.locale))
                .column("nightly.state", |alert| self.word(if alert.cleared.is_some() { "cleared" } else { "open" }))
        })
    }

    /// Rig by rig while they fit, and otherwise kind by kind.
    fn rigs(&self) -> Section {
        let is_each = self.config.rigs.len() <= ROWS;
        let mut groups: BTreeMap<&str, Vec<SignedDuration>> = BTreeMap::new();
        for rig in &self.config.rigs {
            let used = self.facts.rig_use.get(&rig.id).copied().unwrap_or_default();
            groups.entry(if is_each { &rig.id } else { &rig.kind }).or_default().push(used);
        }
        let period = self.night.made.duration_since(self.night.since).as_secs_f64();
        let share = |times: &[SignedDuration]| {
            let used: f64 = times.iter().map(SignedDuration::as_secs_f64).sum();
            Percent::fraction(used / period / times.len() as f64).finite().decimals(0)
        };
        self.list("rigs", groups, |table| {
            let in_use = |times: &[SignedDuration]| times.iter().filter(|used| !used.is_zero()).count();
            table
                .column("nightly.rig", |(name, _)| (*name).to_owned())
                .column("nightly.used", |(_, times)| (!is_each).then(|| format!("{}/{}", in_use(times), times.len())))
                .column("nightly.share", |(_, times)| share(times))
        })
    }

    fn gaps(&self) -> Section {
        self.list("gaps", &self.facts.gaps, |table| {
            table
                .column("nightly.rig", |(rig, _)| rig.clone())
                .column("nightly.from", |(_, gap)| self.time(gap.from.at, "%F %R"))
                .column("nightly.length", |(_, gap)| elapsed(gap.from.at, gap.to.at).in_unit("min").decimals(1))
                .column("nightly.cause", |(_, gap)| self.word(gap.cause.name()))
        })
    }

    fn calibrations(&self) -> Section {
        self.list("calibrations", &self.facts.calibrations, |table| {
            table
                .column("field.channel", |due| due.channel.clone())
                .column("field.certificate", |due| due.certificate.clone())
                .column("field.valid_until", |due| self.locale.date(due.valid_until))
                .column("nightly.state", |due| self.word(if due.has_expired { "expired" } else { "expiring" }))
        })
    }

    /// The columns that name a test: its number, kind and sample.
    fn tests<T>(&self, table: TableBuilder<T>, name: impl Fn(&T) -> (u32, &String, &String)) -> TableBuilder<T> {
        table
            .column("nightly.number", |item| name(item).0.to_string())
            .column("nightly.test", |item| self.locale.text(&format!("kind.{}", name(item).1)))
            .column("nightly.sample", |item| name(item).2.clone())
    }

    fn list<T>(
        &self,
        name: &str,
        items: impl IntoIterator<Item = T>,
        columns: impl FnOnce(TableBuilder<T>) -> TableBuilder<T>,
    ) -> Section {
        let mut items: Vec<T> = items.into_iter().collect();
        let remark = match items.len() {
            0 => self.word("none"),
            1..=ROWS => String::new(),
            count => self.locale.text_with("nightly.more", &[("count", &(count - ROWS).to_string())]),
        };
        items.truncate(ROWS);
        Section::new(self.locale, name, self.word(name)).table(columns(Table::of(self.locale, items))).paragraph(remark)
    }

    fn word(&self, key: &str) -> String {
        self.locale.text(&format!("nightly.{key}"))
    }

    fn time(&self, time: Timestamp, format: &str) -> String {
        self.config.time_zone.to_datetime(time).strftime(format).to_string()
    }
}
