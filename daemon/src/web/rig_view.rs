//! A rig as the API and the overview show it.

use std::collections::BTreeMap;

use jiff::Timestamp;
use lempung_soil::Kind;
use lempung_soil::quantity::Length;
use serde::Serialize;
use utoipa::ToSchema;

use super::test_view::StageView;
use crate::Result;
use crate::config::Rig;
use crate::model::{ALWAYS, Alert, AlertKind, Run, ScheduledReading, Summary, after};
use crate::store::{Archive, Now, RunStatus, Setup, SourceStatus, Waiting};
use crate::web::app::App;

#[derive(Serialize, ToSchema)]
pub(super) struct RigView {
    pub id: String,
    pub name: String,
    pub kind: String,
    pub state: RigState,
    pub channels: Vec<ChannelView>,
    pub sources: BTreeMap<String, SourceStatus>,
    pub alerts: Vec<Alert>,
    pub run: Option<RunningView>,
    /// The runs that could be mounted on it once it is free, oldest test first.
    pub waiting: Vec<Waiting>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub(super) enum RigState {
    /// One of its sources is absent.
    Offline,
    /// It has an open alert, or a dial is due to be read by eye.
    Attention,
    Running,
    Idle,
}

#[derive(Serialize, ToSchema)]
pub(super) struct ChannelView {
    pub name: String,
    pub unit: String,
    pub time: Option<Timestamp>,
    pub raw: Option<f64>,
    /// Calibrated, and less the zero that the operator has set for the running test.
    pub value: Option<f64>,
    /// No instrument feeds it: its readings are typed.
    pub by_eye: bool,
}

#[derive(Serialize, ToSchema)]
pub(super) struct RunningView {
    pub test: Summary,
    pub run: usize,
    /// The number of the stage that began last, counting from zero.
    pub stage: Option<usize>,
    pub current: Option<StageView>,
    pub next: Option<StageView>,
    /// When the current stage's time is up.
    pub deadline: Option<Timestamp>,
    /// Absent once its time has passed.
    pub forecast: Option<ForecastView>,
    /// The next reading to take by eye. It is overdue if its time has passed.
    pub reading: Option<ScheduledReading>,
    #[serde(skip)]
    pub passed_forecast: Option<ForecastView>,
    #[serde(skip)]
    pub state: Run,
}

/// When primary consolidation or swell will be 95 % done.
#[derive(Serialize, ToSchema)]
pub(super) struct ForecastView {
    pub end: Timestamp,
    pub earliest: Timestamp,
    pub latest: Timestamp,
    pub cv_m2_per_year: Option<f64>,
}

impl RigView {
    pub fn all(app: &App, archive: &Archive) -> Result<Vec<Self>> {
        let (setup, alerts, queue) = (app.setup(), app.alerts.open(), app.queue.by_rig(archive)?);
        setup.config.rigs.iter().map(|rig| Self::of(app, archive, &setup, rig, &alerts, &queue)).collect()
    }

    pub fn one(app: &App, archive: &Archive, id: &str) -> Result<Option<Self>> {
        let (setup, queue) = (app.setup(), app.queue.by_rig(archive)?);
        setup.config.rig(id).map(|rig| Self::of(app, archive, &setup, rig, &app.alerts.open(), &queue)).transpose()
    }

    fn of(
        app: &App,
        archive: &Archive,
        setup: &Setup,
        rig: &Rig,
        alerts: &[Alert],
        queue: &BTreeMap<String, Vec<Waiting>>,
    ) -> Result<Self> {
        let board = app.board.lock();
        let channels =
            rig.channels.iter().filter_map(|channel| ChannelView::of(setup, &board, rig, &channel.name)).collect();
        let source_ids = rig.channels.iter().filter_map(|channel| Some(channel.feed.as_ref()?.source.as_str()));
        let sources: BTreeMap<_, _> =
            source_ids.map(|id| (id.to_owned(), board.sources.get(id).cloned().unwrap_or_default())).collect();
        let run = board.runs.get(&rig.id).cloned();
        drop(board);
        let alerts: Vec<_> =
            alerts.iter().filter(|alert| alert.subject.split('/').next() == Some(&rig.id)).cloned().collect();
        let now = app.now();
        let run = run.map(|status| RunningView::of(archive, rig, status, now)).transpose()?;
        let state = if sources.values().any(|source| !source.connected) {
            RigState::Offline
        } else if alerts.iter().any(needs_attention) || run.as_ref().is_some_and(|run| run.is_reading_due(now)) {
            RigState::Attention
        } else if run.is_some() {
            RigState::Running
        } else {
            RigState::Idle
        };
        Ok(Self {
            id: rig.id.clone(),
            name: rig.name.clone(),
            kind: rig.kind.clone(),
            state,
            channels,
            sources,
            alerts,
            run,
            waiting: queue.get(&rig.id).cloned().unwrap_or_default(),
        })
    }
}

/// Seeing an alert does not end its cause. But a calibration takes weeks to renew, and nothing can be done at the rig.
fn needs_attention(alert: &Alert) -> bool {
    alert.acknowledged.is_none() || alert.kind != AlertKind::CalibrationExpired
}

impl ChannelView {
    fn of(setup: &Setup, board: &Now, rig: &Rig, name: &str) -> Option<Self> {
        let channel = setup.channel(&rig.id, name)?;
        let reading = board.shown(channel.series);
        let gauge = channel.history.at(reading.map_or(Timestamp::MAX, |reading| reading.time))?;
        let zero =
            board.runs.get(&rig.id).and_then(|status| Some(status.run.zero(channel, ALWAYS)? / gauge.unit_size?));
        Some(Self {
            by_eye: rig.channel(&channel.column)?.feed.is_none(),
            name: name.to_owned(),
            unit: gauge.unit.clone(),
            time: reading.map(|reading| reading.time),
            raw: reading.map(|reading| reading.raw),
            value: reading.map(|reading| gauge.value(reading.raw) - zero.unwrap_or_default()),
        })
    }
}

impl RunningView {
    pub fn is_reading_due(&self, now: Timestamp) -> bool {
        self.reading.as_ref().is_some_and(|reading| reading.at <= now)
    }

    fn of(archive: &Archive, rig: &Rig, status: RunStatus, now: Timestamp) -> Result<Self> {
        let stage = status.run.stages.len().checked_sub(1);
        let mut forecast = None;
        if let (Some(fitted), Some((current, _))) = (&status.forecast, status.run.current()) {
            let outcome = archive.outcome(status.test.id)?;
            let drainage_path = outcome.and_then(|outcome| outcome.drainage_path_mm).map(Length::mm);
            let at = |elapsed| after(current.began.at, elapsed);
            forecast = Some(ForecastView {
                end: at(fitted.end),
                earliest: at(fitted.earliest),
                latest: at(fitted.latest),
                cv_m2_per_year: drainage_path.map(|path| fitted.cv(path).to_m2_per_year()),
            });
        }
        let is_over = status.run.current().is_some_and(|(stage, _)| stage.completed.is_some());
        let passed_forecast = forecast.take_if(|forecast| is_over || forecast.end <= now);
        let is_by_eye = |column: &str| rig.channel(column).is_some_and(|channel| channel.feed.is_none());
        let kind = Kind::named(&status.test.test).filter(|_| rig.channels.iter().any(|channel| channel.feed.is_none()));
        Ok(Self {
            reading: kind.and_then(|kind| ScheduledReading::next(&status.run, kind, is_by_eye)),
            passed_forecast,
            current: stage.and_then(|index| StageView::of(&status.run, index)),
            next: StageView::of(&status.run, status.run.stages.len()),
            test: status.test,
            run: status.run_number,
            stage,
            deadline: status.deadline,
            forecast,
            state: status.run,
        })
    }
}
