//! How a request fails: a status, and JSON that names the cause and the field.

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::Refusal;

#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub(super) struct Failure {
    #[serde(skip)]
    status: StatusCode,
    #[serde(skip)]
    retry_after: Option<i64>,
    /// The label under `[ui]` that says the same to a person, in their language.
    #[serde(skip)]
    pub label: Option<&'static str>,
    error: String,
    /// The path to the wrong field of the request, such as `runs/0/rig`.
    #[serde(skip_serializing_if = "Option::is_none")]
    field: Option<String>,
    /// What must be confirmed: its `kind`, its details, and the `token` to send in `X-Confirmed`.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    objection: Option<Box<serde_json::Value>>,
}

impl Failure {
    pub fn new(status: StatusCode, error: String) -> Self {
        Self { status, retry_after: None, label: None, error, field: None, objection: None }
    }

    pub fn worded(self, label: &'static str) -> Self {
        Self { label: Some(label), ..self }
    }

    pub fn message(&self) -> &str {
        &self.error
    }

    pub fn not_found(what: impl ToString) -> Self {
        Refusal::NotFound(what.to_string()).into()
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let status = match refusal {
            Refusal::Invalid { field, message } => {
                return Self { field: Some(field), ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, message) };
            }
            Refusal::Throttled { seconds } => {
                return Self {
                    retry_after: Some(seconds),
                    ..Self::new(StatusCode::TOO_MANY_REQUESTS, refusal.to_string())
                };
            }
            Refusal::Unconfirmed(objection) => {
                let mut shown = serde_json::json!(objection);
                shown.as_object_mut().map(|fields| fields.insert("token".to_owned(), objection.token().into()));
                return Self {
                    objection: Some(shown.into()),
                    ..Self::new(StatusCode::CONFLICT, objection.to_string())
                };
            }
            Refusal::Conflict(_) => StatusCode::CONFLICT,
            Refusal::NotFound(_) => StatusCode::NOT_FOUND,
            Refusal::Unrecognised(_) => StatusCode::UNAUTHORIZED,
            Refusal::Forbidden(_) => StatusCode::FORBIDDEN,
            Refusal::Unavailable(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Self::new(status, refusal.to_string())
    }
}

impl From<crate::Error> for Failure {
    fn from(error: crate::Error) -> Self {
        Refusal::from(error).into()
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        let retry_after = self.retry_after.map(|seconds| [(header::RETRY_AFTER, seconds.to_string())]);
        let challenge = (self.status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (self.status, retry_after, challenge, axum::Extension(self.clone()), Json(self)).into_response()
    }
}

/// A JSON body whose faults are answered as a [`Failure`].
pub(super) struct Body<T>(pub T);

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, state: &S) -> Result<Self, Failure> {
        let request = super::json_size::checked(request).await.map_err(|(status, why)| Failure::new(status, why))?;
        let Json(json) = Json::<serde_json::Value>::from_request(request, state)
            .await
            .map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?;
        Self::read(json)
    }
}

impl<T: DeserializeOwned> Body<T> {
    pub fn read(json: serde_json::Value) -> Result<Self, Failure> {
        // Serde would take an array as a struct's fields in order.
        if !json.is_object() {
            return Err(Refusal::invalid("", "send a JSON object").into());
        }
        serde_path_to_error::deserialize(json).map(Self).map_err(|error| {
            let field = error.path().iter().map(|part| part.to_string().replace(['[', ']'], "")).collect::<Vec<_>>();
            Refusal::invalid(field.join("/"), error.inner().to_string()).into()
        })
    }
}

macro_rules! with_json_failure {
    ($($name:ident),+) => {$(
        /// axum's extractor of this name, with its faults answered as a [`Failure`].
        pub(super) struct $name<T>(pub T);

        impl<S: Send + Sync, T: DeserializeOwned + Send> FromRequestParts<S> for $name<T> {
            type Rejection = Failure;

            async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Failure> {
                let extracted = axum::extract::$name::from_request_parts(parts, state).await;
                extracted.map(|found| Self(found.0)).map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))
            }
        }
    )+};
}

with_json_failure!(Path, Query);
