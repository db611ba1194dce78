//! Projects, samples, programmes and layouts, which are all listed, added, shown and replaced in the same way.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::Answer;
use super::paging::{Page, Paging};
use crate::model::{Numbered, Programme, Project, Role, Sample, SavedLayout};
use crate::store::{Search, catalog};
use crate::web::access::Routes;
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Failure, Path, Query};
use crate::web::submitted::Submitted;

pub(super) fn add(routes: Routes) -> Routes {
    let routes = samples::add(projects::add(routes, Role::Technician), Role::Technician);
    layouts::add(programmes::add(routes, Role::Manager), Role::Technician)
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Filter {
    /// Words that must all occur in it, in any letter case.
    #[serde(default)]
    q: String,
    /// For samples: only those of this project.
    project: Option<u32>,
}

macro_rules! collection {
    ($module:ident, $item:ident, $path:literal, $item_path:literal, $list:ident, $create:ident, $show:ident, $replace:ident) => {
        mod $module {
            use super::*;

            pub(super) fn add(routes: Routes, editor: Role) -> Routes {
                let routes = routes.api(Role::Auditor, routes!($list)).api(Role::Auditor, routes!($show));
                routes.api(editor, routes!($create)).api(editor, routes!($replace))
            }

            /// List them, newest first.
            #[utoipa::path(get, path = $path, params(Filter, Paging), responses((status = OK, body = Page<Numbered<$item>>)))]
            async fn $list(
                State(app): Shared,
                uri: Uri,
                Query(filter): Query<Filter>,
                Query(paging): Query<Paging>,
            ) -> Answer<Page<Numbered<$item>>> {
                blocking(move || {
                    let search = Search::new(&filter.q);
                    let wanted = |found: &Numbered<$item>| found.is_in(filter.project) && search.finds(&found.item);
                    let items = catalog::list(&app.archive()?, paging.cursor, paging.wanted(), wanted)?;
                    Ok(Json(paging.page(&uri, items, |found| found.id)))
                })
                .await
            }

            /// Add one.
            #[utoipa::path(post, path = $path, request_body = $item, responses((status = CREATED, body = Numbered<$item>)))]
            async fn $create(
                State(app): Shared,
                Submitted(item, asker): Submitted<$item>,
            ) -> Result<(StatusCode, Json<Numbered<$item>>), Failure> {
                blocking(move || Ok((StatusCode::CREATED, Json(app.catalog.submit(None, item, &asker)?)))).await
            }

            /// Show one.
            #[utoipa::path(get, path = $item_path, params(("id" = u32, Path)), responses((status = OK, body = Numbered<$item>)))]
            async fn $show(State(app): Shared, Path(id): Path<u32>) -> Answer<Numbered<$item>> {
                blocking(move || Ok(Json(Numbered { id, item: catalog::require(&app.archive()?, id)? }))).await
            }

            /// Replace one, or with a `base` change only what differs from that. The journal keeps the earlier version.
            #[utoipa::path(put, path = $item_path, params(("id" = u32, Path)), request_body = $item, responses((status = OK, body = Numbered<$item>)))]
            async fn $replace(
                State(app): Shared,
                Path(id): Path<u32>,
                Submitted(item, asker): Submitted<$item>,
            ) -> Answer<Numbered<$item>> {
                blocking(move || Ok(Json(app.catalog.submit(Some(id), item, &asker)?))).await
            }
        }
    };
}

collection!(
    projects,
    Project,
    "/api/v1/projects",
    "/api/v1/projects/{id}",
    list_projects,
    create_project,
    show_project,
    replace_project
);
collection!(
    samples,
    Sample,
    "/api/v1/samples",
    "/api/v1/samples/{id}",
    list_samples,
    create_sample,
    show_sample,
    replace_sample
);
collection!(
    programmes,
    Programme,
    "/api/v1/programmes",
    "/api/v1/programmes/{id}",
    list_programmes,
    create_programme,
    show_programme,
    replace_programme
);
collection!(
    layouts,
    SavedLayout,
    "/api/v1/layouts",
    "/api/v1/layouts/{id}",
    list_layouts,
    create_layout,
    show_layout,
    replace_layout
);
