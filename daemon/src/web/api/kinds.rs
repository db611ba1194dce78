//! What each kind of test's sheet may hold, and which phases it runs on which rigs.

use axum::Json;
use axum::http::Uri;
use lempung_soil::form::{Field, Shape};
use lempung_soil::kind::KINDS;
use serde_json::{Value, json};
use utoipa_axum::routes;

use super::paging::{Page, Paging};
use crate::model::Role;
use crate::web::access::Routes;
use crate::web::failure::Query;

pub(super) fn add(routes: Routes) -> Routes {
    routes.api(Role::Auditor, routes!(list_kinds))
}

/// Each kind's `id`, `phases` and `fields`.
#[utoipa::path(get, path = "/api/v1/kinds", params(Paging), responses((status = OK, body = Page<Value>)))]
async fn list_kinds(uri: Uri, Query(paging): Query<Paging>) -> Json<Page<Value>> {
    let kinds = KINDS.iter().map(|kind| {
        let phases = kind.phases.iter().map(|phase| json!({"name": phase.name, "rig": phase.rig, "table": phase.table}));
        json!({"id": kind.id, "phases": phases.collect::<Value>(), "fields": kind.fields().map(describe).collect::<Value>()})
    });
    Json(paging.slice(&uri, kinds.collect()))
}

fn describe(field: &Field) -> Value {
    let nested = |form: &[Field]| form.iter().map(describe).collect::<Value>();
    let (shape, detail, content) = match field.shape {
        Shape::Text => ("text", None, Value::Null),
        Shape::Flag => ("flag", None, Value::Null),
        Shape::Choice(names) => ("choice", Some("choices"), json!(names)),
        Shape::Measure(dimension, _) => ("measure", Some("units"), dimension.units().map(|unit| unit.symbol).collect()),
        Shape::Group(form) => ("group", Some("fields"), nested(form)),
        Shape::Groups(form) => ("groups", Some("fields"), nested(form)),
        Shape::Table(form) => ("table", Some("fields"), nested(form)),
    };
    let always = [("key", json!(field.key)), ("shape", json!(shape)), ("required", json!(field.required))];
    always.into_iter().chain(detail.map(|name| (name, content))).collect()
}
