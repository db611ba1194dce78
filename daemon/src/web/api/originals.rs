//! The files that tests were read from.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use utoipa_axum::routes;

use crate::model::{Role, TestId};
use crate::store::originals;
use crate::web::access::Routes;
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Failure, Path};

pub(super) fn add(routes: Routes) -> Routes {
    routes.api(Role::Auditor, routes!(show_upload))
}

/// One of a test's `uploads`, counting from zero, exactly as it was sent.
#[utoipa::path(get, path = "/api/v1/tests/{id}/uploads/{number}", params(("id" = u32, Path), ("number" = usize, Path)), responses((status = OK, content_type = "application/octet-stream")))]
async fn show_upload(
    State(app): Shared,
    Path((id, number)): Path<(TestId, usize)>,
) -> Result<impl IntoResponse, Failure> {
    blocking(move || {
        let (archive, missing) = (app.archive()?, || Failure::not_found("such upload"));
        let original = originals::of(&archive, id)?.into_iter().nth(number).ok_or_else(missing)?;
        let headers = [
            (header::CONTENT_TYPE, "application/octet-stream".to_owned()),
            (header::CONTENT_DISPOSITION, disposition(&original.name)),
        ];
        Ok((headers, original.content(&archive)?.ok_or_else(missing)?))
    })
    .await
}

/// Keeps the whole name, by RFC 6266, since a sheet finds its tables by their names.
fn disposition(name: &str) -> String {
    let name = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let is_plain = |c: char| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_');
    let encode = |byte: u8| if is_plain(byte.into()) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    let (plain, exact) = (name.replace(|c| !is_plain(c), "-"), name.bytes().map(encode).collect::<String>());
    format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{exact}")
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_name_makes_a_sound_header() {
        let expected = "attachment; filename=\"uji---1-.csv\"; filename*=UTF-8''uji%20%22%C3%A91%0A.csv";
        assert_eq!(super::disposition("C:\\data/uji \"é1\n.csv"), expected);
    }
}
