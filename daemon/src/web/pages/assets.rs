//! The stylesheets and scripts, which are part of the binary.

use std::sync::LazyLock;

use axum::http::header;
use axum::response::IntoResponse;

use super::visit::Reply;
use crate::services::accounts::secret;
use crate::web::failure::{Failure, Path};

macro_rules! files {
    ($($name:literal),+) => { &[$(($name, include_str!(concat!("../../../assets/", $name)))),+] };
}

const STYLES: &[(&str, &str)] = files!("base.css", "forms.css", "lab.css", "import.css");
const FILES: &[(&str, &str)] = files!(
    "icon.svg",
    "main.js",
    "api.js",
    "axes.js",
    "charts.js",
    "collect.js",
    "dialog.js",
    "dom.js",
    "drafts.js",
    "forms.js",
    "grid.js",
    "guard.js",
    "lists.js",
    "live.js",
    "long_table.js",
    "mapping.js",
    "morph.js",
    "numbers.js",
    "objections.js",
    "overview.js",
    "paste.js",
    "review.js",
    "start.js",
    "terms.js",
    "upload.js"
);

/// Part of every file's address, so that browsers may keep a file for ever and still get a new version's.
static EDITION: LazyLock<String> =
    LazyLock::new(|| secret::digest(&(joined(STYLES) + &joined(FILES))).chars().take(12).collect());

fn joined(files: &[(&str, &str)]) -> String {
    files.iter().map(|(_, text)| *text).collect()
}

pub(super) fn address_of(name: &str) -> String {
    format!("/assets/{}/{name}", *EDITION)
}

/// A page names them all, so that the browser need not find them one import at a time.
pub(super) fn scripts() -> impl Iterator<Item = String> {
    FILES.iter().filter(|(name, _)| name.ends_with(".js")).map(|(name, _)| address_of(name))
}

pub(super) async fn serve(Path((_, name)): Path<(String, String)>) -> Reply {
    let text = match FILES.iter().find(|(known, _)| *known == name) {
        Some((_, text)) => (*text).to_owned(),
        None if name == "style.css" => joined(STYLES),
        None => return Err(Failure::not_found("such file")),
    };
    let media_type = match name.rsplit('.').next() {
        Some("css") => "text/css; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        _ => "image/svg+xml",
    };
    let headers = [(header::CONTENT_TYPE, media_type), (header::CACHE_CONTROL, "max-age=31536000, immutable")];
    Ok((headers, text).into_response())
}
