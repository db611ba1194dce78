//! A request for a change, with the terms on which it is made. docs/api.md gives them.

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::http::HeaderMap;
use serde::de::DeserializeOwned;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use super::access::Caller;
use super::failure::{Body, Failure};
use crate::model::{Asker, Attempt, Terms};

const KEY_HEADER: &str = "idempotency-key";
const CONFIRMED_HEADER: &str = "x-confirmed";
const BASE: &str = "base";

/// A JSON body without its `base`.
pub(super) struct Submitted<T>(pub T, pub Asker);

/// A body just as it was sent.
pub(super) struct SubmittedBytes(pub Bytes, pub Asker);

impl<S: Send + Sync> FromRequest<S> for SubmittedBytes {
    type Rejection = Failure;

    async fn from_request(request: Request, state: &S) -> Result<Self, Failure> {
        let (mut head, body) = request.into_parts();
        let profile = Caller::from_request_parts(&mut head, state).await?.profile;
        let bytes = Bytes::from_request(Request::from_parts(head.clone(), body), state).await;
        let bytes = bytes.map_err(|rejection| Failure::new(rejection.status(), rejection.body_text()))?;
        let attempt = head.headers.get(KEY_HEADER).filter(|key| !key.is_empty()).map(|key| Attempt {
            // A key is known only with its user and its address, so that nobody is given the answer to another request.
            key: digest(&[profile.name.as_bytes(), head.uri.path().as_bytes(), key.as_bytes()]),
            content: digest(&[&bytes]),
        });
        Ok(Self(bytes, Asker { profile, terms: Terms { base: None, attempt, confirmed: confirmed(&head.headers) } }))
    }
}

impl<S: Send + Sync, T: DeserializeOwned> FromRequest<S> for Submitted<T> {
    type Rejection = Failure;

    async fn from_request(request: Request, state: &S) -> Result<Self, Failure> {
        let (head, body) = request.into_parts();
        let SubmittedBytes(bytes, mut asker) =
            SubmittedBytes::from_request(Request::from_parts(head.clone(), body), state).await?;
        let Body(mut json) = Body::<Json>::from_request(Request::from_parts(head, bytes.into()), state).await?;
        asker.terms.base =
            json.as_object_mut().and_then(|fields| fields.shift_remove(BASE)).filter(|base| !base.is_null());
        Ok(Self(Body::read(json)?.0, asker))
    }
}

fn confirmed(headers: &HeaderMap) -> Option<Vec<String>> {
    let tokens = headers.get(CONFIRMED_HEADER)?.to_str().unwrap_or_default();
    Some(tokens.split(',').map(|token| token.trim().to_owned()).collect())
}

fn digest(parts: &[&[u8]]) -> String {
    hex::encode(parts.iter().fold(Sha256::new(), |hasher, part| hasher.chain_update(part).chain_update([0])).finalize())
}
