//! What each item of the catalog must satisfy, and which tests a change to it touches.

use serde::Serialize;
use serde_json::json;

use super::signed;
use crate::model::{
    Item, Numbered, Objection, Programme, Project, Refusal, Sample, SavedLayout, StagePlan, Terms, TestId,
};
use crate::services::running::validate;
use crate::store::{Archive, catalog};

const LONGEST_TEXT: usize = 2000;

pub(crate) trait Rules: Item {
    fn check(&self, archive: &Archive) -> Result<(), Refusal>;

    /// What it must satisfy beside the other items, as the one with this id.
    fn check_among_others(&self, _: &Archive, _id: u32) -> Result<(), Refusal> {
        Ok(())
    }

    /// What to ask a person before it is saved under this id.
    fn warn(&self, _: &Archive, _id: u32, _: &Terms) -> Result<(), Refusal> {
        Ok(())
    }

    /// With its keys as forms send them.
    fn respelled(self) -> Self {
        self
    }

    /// The tests whose sheets draw on the item with this id.
    fn tests(archive: &Archive, id: u32) -> crate::Result<Vec<TestId>>;
}

impl Rules for Project {
    fn check(&self, _: &Archive) -> Result<(), Refusal> {
        check_texts(self, ("name", &self.name))
    }

    fn warn(&self, archive: &Archive, id: u32, terms: &Terms) -> Result<(), Refusal> {
        terms.warn(|| signed::changed(archive, Self::tests(archive, id)?, |(sample, _)| Ok((sample, self.clone()))))
    }

    fn tests(archive: &Archive, id: u32) -> crate::Result<Vec<TestId>> {
        catalog::tests_of_project(archive, id)
    }
}

impl Rules for Sample {
    fn check(&self, archive: &Archive) -> Result<(), Refusal> {
        if catalog::find::<Project>(archive, self.project)?.is_none() {
            return Err(Refusal::invalid("project", "choose the project that the sample belongs to"));
        }
        self.variables()
            .ok_or_else(|| Refusal::invalid("variables", "write them like `Lime = 5 %; Curing = 7 days`"))?;
        check_texts(self, ("code", &self.code))
    }

    fn warn(&self, archive: &Archive, id: u32, terms: &Terms) -> Result<(), Refusal> {
        terms.warn(|| {
            let is_renamed = catalog::find::<Self>(archive, id)?.is_none_or(|stored| !stored.is_namesake(self));
            let is_namesake = |other: &Numbered<Self>| is_renamed && other.item.is_namesake(self);
            Ok(catalog::list(archive, None, 1, is_namesake)?
                .pop()
                .map(|other| Objection::Namesake { sample: other.id }))
        })?;
        let described = |_| Ok((self.clone(), catalog::require(archive, self.project)?));
        terms.warn(|| signed::changed(archive, Self::tests(archive, id)?, described))
    }

    fn tests(archive: &Archive, id: u32) -> crate::Result<Vec<TestId>> {
        catalog::tests_of_sample(archive, id)
    }
}

impl Rules for Programme {
    fn check(&self, _: &Archive) -> Result<(), Refusal> {
        check_texts(self, ("name", &self.name))?;
        validate::programme(&self.test, &self.stages, &self.until)
    }

    fn respelled(self) -> Self {
        Self { stages: self.stages.into_iter().map(StagePlan::respelled).collect(), ..self }
    }

    /// A test takes its own copy of a programme when it starts.
    fn tests(_: &Archive, _: u32) -> crate::Result<Vec<TestId>> {
        Ok(Vec::new())
    }
}

impl Rules for SavedLayout {
    fn check(&self, _: &Archive) -> Result<(), Refusal> {
        check_texts(self, ("name", &self.layout.name))?;
        self.layout.check().map_err(|error| Refusal::invalid("", error.to_string()))
    }

    /// People and commands choose a layout by its name.
    fn check_among_others(&self, archive: &Archive, id: u32) -> Result<(), Refusal> {
        let is_rival = |other: &Numbered<Self>| {
            other.id != id && !other.item.retired && other.item.layout.name == self.layout.name
        };
        if !self.retired && !catalog::list(archive, None, 1, is_rival)?.is_empty() {
            return Err(Refusal::invalid("name", "another layout has that name"));
        }
        Ok(())
    }

    /// A test keeps the sheet that was read.
    fn tests(_: &Archive, _: u32) -> crate::Result<Vec<TestId>> {
        Ok(Vec::new())
    }
}

fn check_texts(item: &impl Serialize, (required, text): (&str, &str)) -> Result<(), Refusal> {
    if text.trim().is_empty() {
        return Err(Refusal::invalid(required, "it cannot be empty"));
    }
    let json = json!(item);
    let is_too_long =
        |value: &serde_json::Value| value.as_str().is_some_and(|text| text.chars().count() > LONGEST_TEXT);
    match json.as_object().into_iter().flatten().find(|(_, value)| is_too_long(value)) {
        Some((field, _)) => Err(Refusal::invalid(field, format!("use at most {LONGEST_TEXT} characters"))),
        None => Ok(()),
    }
}
