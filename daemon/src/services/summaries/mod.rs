//! What gathers several tests: a sample's summary, a series across samples, and a project's AGS4 file.

mod ags_issues;

use jiff::Timestamp;
use lempung_reporter::{Imprint, Reported, Reporter, ags};
use lempung_soil::sample::is_same_sample;

use crate::config::Config;
use crate::model::{Issued, Project, Refusal, Sample, Status, TestId};
use crate::results::{Evaluation, Evaluator};
use crate::store::{Archive, catalog};

const MOST_IN_A_SERIES: usize = 500;

pub(crate) struct Summaries<'a> {
    pub archive: &'a Archive,
    pub config: &'a Config,
    pub evaluator: &'a Evaluator,
}

/// Every finished test of the project with this id. It needs no running daemon.
pub fn project_ags(config: &Config, id: u32, now: Timestamp) -> crate::Result<ags::Export> {
    Ok(Summaries { archive: &Archive::open(&config.store)?, config, evaluator: &Evaluator::at(now) }.ags(id, now)?)
}

impl Summaries<'_> {
    /// The PDF of all a sample's finished tests, with the sample.
    pub fn of_sample(&self, reporter: &Reporter, id: u32) -> Result<(Sample, Vec<u8>), Refusal> {
        let sample = catalog::require(self.archive, id)?;
        let tests = self.reported(reporter, catalog::tests_of_sample(self.archive, id)?)?;
        let first = tests.first().ok_or_else(|| Refusal::Conflict("the sample has no finished test yet".to_owned()))?;
        if let Some(other) = tests.iter().find(|other| !is_same_sample(&first.sheet, &other.sheet)) {
            let mend = "their sheets state another origin or other variables; amend one of them";
            let (first, other) = (&first.name, &other.name);
            return Err(Refusal::Conflict(format!("tests {first} and {other} are not of one sample: {mend}")));
        }
        let pdf = reporter.summary_of(&tests, &Imprint::default());
        Ok((sample, pdf.map_err(|error| Refusal::Conflict(error.to_string()))?))
    }

    /// The PDF of the result at `path` in a project's finished tests of one kind.
    pub fn series(
        &self,
        reporter: &Reporter,
        project: u32,
        (kind, path): (&str, &str),
        against: &str,
    ) -> Result<Vec<u8>, Refusal> {
        catalog::require::<Project>(self.archive, project)?;
        let mut ids = Vec::new();
        for id in catalog::tests_of_project(self.archive, project)? {
            ids.extend(self.archive.summary(id)?.filter(|test| test.test == kind).map(|test| test.id));
        }
        if ids.len() > MOST_IN_A_SERIES {
            return Err(Refusal::Conflict(format!("a series takes at most {MOST_IN_A_SERIES} tests")));
        }
        let pdf = reporter.series_of(&self.reported(reporter, ids)?, path, against, &Imprint::default());
        pdf.map_err(|error| Refusal::invalid("result", error.to_string()))
    }

    pub fn ags(&self, project: u32, now: Timestamp) -> Result<ags::Export, Refusal> {
        let Project { name, customer, location } = catalog::require(self.archive, project)?;
        let mut file = ags::File::new(&self.config.lab);
        for id in catalog::tests_of_project(self.archive, project)? {
            let name = format!("test {id}");
            match self.if_finished(id)? {
                Ok(test) => {
                    let report = test.issued().map(Issued::number);
                    file.add_reported(&ags::Test { number: id.0, name, sheet: &test.sheet, report }, &test.results);
                }
                Err(reason) => file.leave_out(&name, reason),
            }
        }
        let id = format!("{}-{project}", self.config.site.to_uppercase());
        let head = ags::Project { id, name, customer, location };
        if !file.is_empty() {
            file.set_issue(ags_issues::number(&self.config.store, project, &file.content(&head))?);
        }
        let day = self.config.time_zone.to_datetime(now).date();
        Ok(file.finish(Some(head), day))
    }

    fn reported(&self, reporter: &Reporter, ids: Vec<TestId>) -> crate::Result<Vec<Reported>> {
        let finished = ids.into_iter().filter_map(|id| self.if_finished(id).map(Result::ok).transpose());
        finished.map(|test| test?.into_reported(reporter)).collect()
    }

    /// A test that has finished, or else why it is left out.
    fn if_finished(&self, id: TestId) -> crate::Result<Result<Evaluation, &'static str>> {
        let status = self.archive.summary(id)?.map(|test| test.status);
        let evaluate = || self.evaluator.evaluate(self.archive, &self.config.time_zone, id);
        let finished = (status == Some(Status::Finished)).then(evaluate).transpose()?.flatten();
        Ok(finished.ok_or(if status == Some(Status::Aborted) { "it was aborted" } else { "it has not finished" }))
    }
}
