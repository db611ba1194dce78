//! One of a test's runs as a page sees it, and the forms that act on a test.

use lempung_soil::finding::Place;
use lempung_soil::kind::Phase;
use serde_json::{Value as Json, json};

use super::forms::Form;
use super::visit::Visit;
use super::wording;
use crate::config::Rig;
use crate::model::{Run, Test, column_of, columns};

pub(super) fn action(test: &Test, request: Json) -> Form {
    Form::post(format!("/api/v1/tests/{}/actions", test.id)).body(request)
}

/// One of a test's runs.
#[derive(Clone, Copy)]
pub(super) struct Bench<'a> {
    pub visit: &'a Visit,
    pub test: &'a Test,
    pub number: usize,
    pub run: &'a Run,
}

impl<'a> Bench<'a> {
    /// The request names its stage, so that sending it again changes nothing.
    pub fn step(self, name: &str, stage: usize) -> Form {
        action(self.test, json!({"action": name, "run": self.number, "stage": stage}))
    }

    pub fn title(self) -> String {
        let rig = wording::rig_name(self.visit, &self.run.plan.rig);
        match self.test.runs.iter().any(|run| run.plan.specimen > 0) {
            true => format!("{rig} · {}", self.visit.locale.place(Place::Specimen(self.run.plan.specimen))),
            false => rig.to_owned(),
        }
    }

    /// The page that lists a stage's readings.
    pub fn readings_address(self, stage: impl std::fmt::Display) -> String {
        format!("/tests/{}/runs/{}/stages/{stage}", self.test.id, self.number)
    }

    pub fn rig(self) -> Option<&'a Rig> {
        self.visit.setup.config.rig(&self.run.plan.rig)
    }

    pub fn phase(self, stage: usize) -> Option<&'static Phase> {
        self.test.phase(self.run.plan.stages.get(stage)?)
    }

    /// Whether a stage's table takes readings from a channel.
    pub fn reads(self, stage: usize, channel: &str) -> bool {
        let (Some(plan), Some(phase)) = (self.run.plan.stages.get(stage), self.phase(stage)) else { return false };
        let column = column_of(channel);
        plan.setting(&column).is_none() && columns(self.test.kind, phase.table).iter().any(|(key, _)| *key == column)
    }

    /// The names of the rig's channels that a stage reads.
    pub fn channels(self, stage: usize) -> Vec<&'a str> {
        let all = self.rig().into_iter().flat_map(|rig| &rig.channels).map(|channel| channel.name.as_str());
        all.filter(|name| self.reads(stage, name)).collect()
    }
}
