//! JSON can take seventy times its size once parsed, so a limit on a body's bytes is not enough.

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, FromRequest, Request};
use axum::http::StatusCode;

/// The same request, once its body has been found to be within the limits of a JSON sheet.
pub(super) async fn checked(request: Request) -> Result<Request, (StatusCode, String)> {
    let headers = request.headers().clone();
    let body = Bytes::from_request(request, &()).await.map_err(|refused| (refused.status(), refused.body_text()))?;
    lempung_sheet::check_json_size(&body).map_err(|error| (StatusCode::PAYLOAD_TOO_LARGE, error.message()))?;
    let mut request = Request::new(body.into());
    *request.headers_mut() = headers;
    DefaultBodyLimit::disable().apply(&mut request);
    Ok(request)
}
