//! Projects and their samples.

use lempung_reporter::view::Fact;
use maud::{Markup, html};
use serde_json::{Value as Json, json};

use super::forms::{Form, Input};
use super::layout::Page;
use super::overview::new_test;
use super::visit::{Reply, Visit};
use super::widgets::{PAGE_LENGTH, dialog, link, list, pager, panel};
use super::{gathered, lists, results, sample_choice};
use crate::model::{Item, Numbered, Project, Role, Sample, Status};
use crate::store::{Archive, Search, TestFilter, catalog};
use crate::web::failure::Path;

/// Each field's key, and that of its label under `[field]`. The first is required.
type Fields = &'static [(&'static str, &'static str)];

const PROJECT: Fields = &[("name", "project"), ("customer", "customer"), ("location", "location")];
const SAMPLE: Fields = &[
    ("code", "id"),
    ("borehole", "borehole"),
    ("depth", "depth"),
    ("sample_type", "sample_type"),
    ("description", "description"),
    ("condition", "condition"),
    ("location", "location"),
    ("received", "received"),
    ("variables", "variable"),
];

pub(super) async fn projects(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let (projects, pager) = found::<Project>(visit, archive, None)?;
            let rows = projects.into_iter().map(|Numbered { id, item }| {
                [link(format!("/projects/{id}"), item.name), html! { (item.customer) }, html! { (item.location) }]
            });
            let heads = ["project", "customer", "location"].map(|key| visit.locale.field(key));
            let table = list(heads, rows, lists::when_empty(visit, "catalog.no_projects"));
            let body = html! { div.panel { (lists::search(visit, html! {})) (table) (pager) } };
            let actions = html! {
                a.button href="/samples" { (visit.say("catalog.all_samples")) }
                (editor(visit, "catalog.add_project", None, PROJECT, Project::default()))
            };
            Ok(Page::new(visit.say("nav.projects"), body).actions(actions))
        })
        .await
}

pub(super) async fn project(visit: Visit, Path(id): Path<u32>) -> Reply {
    visit
        .show(move |visit, archive| {
            let project: Project = catalog::require(archive, id)?;
            let samples = panel(visit.say("catalog.samples"), sample_list(visit, archive, Some(id))?);
            let series = gathered::series_form(visit, archive, id)?;
            let page = Page::new(
                project.name.clone(),
                html! { (details(visit, PROJECT, &json!(project))) (samples) (series) },
            );
            Ok(page.under("/projects", visit.say("nav.projects")).actions(html! {
                a.button href={ "/tests?project=" (id) } { (visit.say("nav.tests")) }
                a.button href={ "/api/v1/projects/" (id) "/ags" } { (visit.say("catalog.ags")) }
                (editor(visit, "do.edit", Some(id), PROJECT, project))
                (editor(visit, "catalog.add_sample", None, SAMPLE, Sample { project: id, ..Sample::default() }))
            }))
        })
        .await
}

pub(super) async fn samples(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let page =
                Page::new(visit.say("catalog.samples"), html! { div.panel { (sample_list(visit, archive, None)?) } });
            Ok(page.under("/projects", visit.say("nav.projects")))
        })
        .await
}

pub(super) async fn sample(visit: Visit, Path(id): Path<u32>) -> Reply {
    visit
        .show(move |visit, archive| {
            let sample: Sample = catalog::require(archive, id)?;
            let project: Project = catalog::require(archive, sample.project)?;
            let tests = lists::tests(visit, archive, &TestFilter { sample: Some(id), ..TestFilter::default() })?;
            let body = html! { (details(visit, SAMPLE, &json!(sample))) (panel(visit.say("nav.tests"), tests)) };
            let page =
                Page::new(sample.code.clone(), body).under(format!("/projects/{}", sample.project), project.name);
            let edit = editor(visit, "do.edit", Some(id), SAMPLE, sample);
            let finished = TestFilter { sample: Some(id), status: Some(Status::Finished), ..TestFilter::default() };
            let has_results = !finished.list(archive, &visit.setup, None, 1)?.is_empty();
            Ok(page.actions(html! {
                @if has_results { a.button href={ "/api/v1/samples/" (id) "/summary" } { (visit.say("catalog.summary")) } }
                (edit)
                (new_test(visit, &format!("?sample={id}")))
            }))
        })
        .await
}

fn found<T: Item>(visit: &Visit, archive: &Archive, project: Option<u32>) -> crate::Result<(Vec<Numbered<T>>, Markup)> {
    let search = Search::new(&visit.parameter("q").unwrap_or_default());
    let project_of = |item: &T| catalog::find::<Project>(archive, item.project()?).ok()?.map(|project| project.name);
    let is_wanted = |found: &Numbered<T>| {
        found.is_in(project) && (search.is_empty() || search.finds(&(&found.item, project_of(&found.item))))
    };
    let mut items = catalog::list(archive, visit.number("before"), PAGE_LENGTH + 1, is_wanted)?;
    let pager = pager(visit, &mut items, |item| item.id);
    Ok((items, pager))
}

fn sample_list(visit: &Visit, archive: &Archive, project: Option<u32>) -> crate::Result<Markup> {
    let (samples, pager) = found::<Sample>(visit, archive, project)?;
    let rows = samples.iter().map(|sample| {
        let (mark, Numbered { id, item }) = (sample_choice::mark(sample, &samples), sample.clone());
        let project = catalog::find::<Project>(archive, item.project)?.unwrap_or_default().name;
        let texts = [item.description, item.variables].into_iter().filter(|text| !text.is_empty());
        let [project, borehole, depth, description] =
            [project, item.borehole, item.depth, texts.collect::<Vec<_>>().join(" · ")].map(|text| html! { (text) });
        Ok([link(format!("/samples/{id}"), item.code + &mark), project, borehole, depth, description])
    });
    let heads = ["id", "project", "borehole", "depth", "description"].map(|key| visit.locale.field(key));
    let table = list(heads, rows.collect::<crate::Result<Vec<_>>>()?, lists::when_empty(visit, "catalog.no_samples"));
    Ok(html! { (lists::search(visit, html! {})) (table) (pager) })
}

fn text<'a>(item: &'a Json, key: &str) -> &'a str {
    item.get(key).and_then(Json::as_str).unwrap_or_default()
}

fn details(visit: &Visit, fields: Fields, item: &Json) -> Markup {
    let fact = |(key, label): &(&str, &str)| Fact::new(visit.locale, visit.locale.field(label), text(item, key));
    html! { div.panel { (results::facts(&fields.iter().skip(1).map(fact).collect::<Vec<_>>())) } }
}

/// A button that adds `item`, or with an `id` replaces it. Whatever `fields` does not list is sent back as it is.
fn editor<T: Item>(visit: &Visit, title: &str, id: Option<u32>, fields: Fields, item: T) -> Markup {
    let (collection, mut item) = (format!("/{}s", T::NOUN), json!(item));
    let inputs = html! {
        @for (index, (key, label)) in fields.iter().enumerate() {
            @let input = Input::new(key, visit.locale.field(label)).value(text(&item, key));
            @let input = if *key == "variables" { input.hint(visit.say("catalog.variables_hint")) } else { input };
            (if index == 0 { input.required() } else { input })
        }
    };
    item.as_object_mut()
        .into_iter()
        .for_each(|rest| rest.retain(|key, _| fields.iter().all(|(listed, _)| listed != key)));
    let (look, form) = match id {
        Some(id) => ("", Form::new("PUT", format!("/api/v1{collection}/{id}")).edits()),
        None => ("primary", Form::post(format!("/api/v1{collection}")).then(format!("{collection}/{{id}}"))),
    };
    let form = form.body(item).with(inputs, visit.say("do.save"));
    html! { @if visit.may(Role::Technician) { (dialog(visit, look, &visit.say(title), form)) } }
}
