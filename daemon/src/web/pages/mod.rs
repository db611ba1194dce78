//! The dashboard. Pages are made here; every change goes through the JSON API.

mod accounts;
mod amendment;
mod assets;
mod audit;
mod bench;
mod catalog;
mod correcting;
mod export;
mod failures;
mod figures;
mod forms;
mod gathered;
mod grid;
mod history;
mod import;
mod issued;
mod layout;
mod lists;
mod live;
mod measures;
mod new_test;
mod nights;
mod outdated;
mod overview;
mod parts;
mod plan_form;
mod programmes;
mod raw_data;
mod readings;
mod reports;
mod results;
mod review;
mod rig;
mod run;
mod sample_choice;
mod sheet_form;
mod sign_in;
mod stages;
mod test;
mod test_forms;
mod traces;
mod typed;
mod visit;
mod widgets;
mod wording;

use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};

pub(super) use self::failures::error_page;
pub(super) use self::parts::Viewers;
pub(super) use self::traces::Traces;
use super::access::Routes;
use super::api::LARGEST_IMPORT;
use crate::model::Role;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .open_page("/assets/{edition}/{file}", get(assets::serve))
        .open_page("/sign-in", get(sign_in::sign_in))
        .open_page("/setup", get(sign_in::set_up))
        .page(Role::Auditor, "/", get(overview::page))
        .page(Role::Auditor, "/rigs/{id}", get(rig::page))
        .page(Role::Auditor, "/projects", get(catalog::projects))
        .page(Role::Auditor, "/projects/{id}", get(catalog::project))
        .page(Role::Auditor, "/samples", get(catalog::samples))
        .page(Role::Auditor, "/samples/{id}", get(catalog::sample))
        .page(Role::Auditor, "/programmes", get(programmes::page))
        .page(Role::Manager, "/programmes/{id}", get(programmes::edit))
        .page(Role::Auditor, "/tests", get(lists::page))
        .page(Role::Technician, "/tests/new", get(new_test::choose))
        .page(Role::Technician, "/tests/new/run", get(new_test::on_rigs))
        .page(Role::Technician, "/tests/new/sheet", get(new_test::typed))
        .page(
            Role::Technician,
            "/tests/new/upload",
            post(import::upload::preview).layer(DefaultBodyLimit::max(LARGEST_IMPORT)),
        )
        .page(
            Role::Technician,
            "/tests/new/mapping",
            post(import::mapping::step).layer(DefaultBodyLimit::max(LARGEST_IMPORT)),
        )
        .page(Role::Technician, "/tests/new/paste", post(import::paste::read))
        .page(Role::Auditor, "/layouts", get(import::layouts::page))
        .page(Role::Auditor, "/tests/{id}", get(test::page))
        .page(Role::Technician, "/tests/{id}/sheet", get(test_forms::amend))
        .page(Role::Technician, "/tests/{id}/sample", get(test_forms::move_to_sample))
        .page(Role::Technician, "/tests/{id}/runs/new", get(test_forms::add_run))
        .page(Role::Technician, "/tests/{id}/runs/{run}", get(test_forms::replan))
        .page(Role::Auditor, "/tests/{id}/runs/{run}/stages/{stage}", get(readings::page))
        .page(Role::Auditor, "/tests/{id}/review", get(review::page))
        .page(Role::Auditor, "/reports", get(reports::page))
        .page(Role::Auditor, "/reports/outdated", get(outdated::page))
        .page(Role::Auditor, "/nights", get(nights::page))
        .page(Role::Auditor, "/audit", get(audit::page))
        .page(Role::Auditor, "/audit/export", get(audit::export))
        .page(Role::Auditor, "/audit/verification", get(audit::verification))
        .page(Role::Auditor, "/account", get(accounts::own))
        .page(Role::Manager, "/users", get(accounts::users))
}
