//! The saved layouts.

use maud::html;
use serde_json::json;

use crate::model::{Numbered, Role, SavedLayout};
use crate::store::catalog;
use crate::web::pages::forms::Form;
use crate::web::pages::layout::Page;
use crate::web::pages::visit::{Reply, Visit};
use crate::web::pages::widgets::{Tone, list};
use crate::web::pages::wording;

pub(in crate::web::pages) async fn page(visit: Visit) -> Reply {
    visit
        .show(|visit, archive| {
            let mut all = catalog::list::<SavedLayout>(archive, None, usize::MAX, |_| true)?;
            all.sort_by_key(|each| each.item.retired);
            let rows = all.iter().map(|Numbered { id, item }| {
                let address = format!("/api/v1/layouts/{id}");
                let mut turned = json!(SavedLayout { retired: !item.retired, ..item.clone() });
                turned.as_object_mut().map(|fields| fields.insert("base".to_owned(), json!(item)));
                [
                    html! { (item.layout.name) @if item.retired { " " (Tone::Neutral.badge(visit.say("programme.retired"))) } },
                    html! { (wording::kind_name(visit, &item.layout.test)) },
                    html! {
                        div.actions {
                            a.button.small href=(address) download={ "layout-" (id) ".json" } { (visit.say("layout.download")) }
                            @if visit.may(Role::Technician) {
                                @let label = visit.say(if item.retired { "layout.restore" } else { "layout.retire" });
                                (Form::new("PUT", &address).body(turned).look("small").button(label))
                            }
                        }
                    },
                ]
            });
            let heads = [visit.say("layout.name"), visit.say("start.kind"), String::new()];
            let body = html! { div.panel { (list(heads, rows, visit.say("layout.none"))) } };
            Ok(Page::new(visit.say("layout.saved"), body).under("/tests", visit.say("nav.tests")))
        })
        .await
}
