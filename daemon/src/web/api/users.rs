//! Accounts and API tokens.

use axum::Json;
use axum::extract::State;
use axum::http::{StatusCode, Uri};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Answer;
use super::paging::{Page, Paging};
use crate::model::{Profile, Refusal, Role, Terms, read_as};
use crate::services::accounts::Credential;
use crate::web::access::{Caller, Routes};
use crate::web::app::{Shared, blocking};
use crate::web::failure::{Body, Failure, Path, Query};
use crate::web::submitted::Submitted;

pub(super) fn add(routes: Routes) -> Routes {
    routes
        .api(Role::Auditor, routes!(list_users))
        .api(Role::Manager, routes!(create_user))
        .api(Role::Manager, routes!(change_user))
        .api(Role::Auditor, routes!(list_tokens, create_token))
        .api(Role::Auditor, routes!(revoke_token))
}

/// Every account, by name.
#[utoipa::path(get, path = "/api/v1/users", params(Paging), responses((status = OK, body = Page<Profile>)))]
async fn list_users(State(app): Shared, uri: Uri, Query(paging): Query<Paging>) -> Json<Page<Profile>> {
    Json(paging.slice(&uri, app.accounts.profiles()))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewUser {
    name: String,
    #[serde(default)]
    full_name: String,
    role: Role,
    password: String,
}

/// Make an account.
#[utoipa::path(post, path = "/api/v1/users", request_body = NewUser, responses((status = CREATED, body = Profile)))]
async fn create_user(
    State(app): Shared,
    caller: Caller,
    Body(new): Body<NewUser>,
) -> Result<(StatusCode, Json<Profile>), Failure> {
    blocking(move || {
        let profile = Profile::new(&new.name, &new.full_name, new.role);
        Ok((StatusCode::CREATED, Json(app.accounts.create(profile, Some(&new.password), &caller.profile.name)?)))
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct UserChange {
    full_name: Option<String>,
    role: Option<Role>,
    disabled: Option<bool>,
    password: Option<String>,
    /// Revokes all the user's tokens, which a new password alone leaves working.
    #[serde(default)]
    revoke_tokens: bool,
}

impl UserChange {
    /// Without what is as its base has it.
    fn narrowed(self, stored: &Profile, terms: &Terms) -> Result<Self, Refusal> {
        let Some(base) = &terms.base else { return Ok(self) };
        let base: Self = read_as(base).map_err(|refusal| refusal.under("base"))?;
        let narrowed = Self {
            full_name: self.full_name.clone().filter(|given| Some(given) != base.full_name.as_ref()),
            role: self.role.filter(|given| Some(*given) != base.role),
            disabled: self.disabled.filter(|given| Some(*given) != base.disabled),
            ..self
        };
        let mut before = stored.clone();
        base.apply_to(&mut before);
        let mut edited = before.clone();
        narrowed.apply_to(&mut edited);
        terms.merged(&json!(edited), &json!(stored), |_| Ok(json!(before)))?;
        Ok(narrowed)
    }

    fn apply_to(&self, profile: &mut Profile) {
        profile.full_name = self.full_name.as_ref().unwrap_or(&profile.full_name).clone();
        profile.role = self.role.unwrap_or(profile.role);
        profile.disabled = self.disabled.unwrap_or(profile.disabled);
    }
}

/// Change an account. What is left out stays as it is, and so does what is the same in its `base`.
#[utoipa::path(patch, path = "/api/v1/users/{name}", params(("name" = String, Path)), request_body = UserChange, responses((status = OK, body = Profile)))]
async fn change_user(
    State(app): Shared,
    Path(name): Path<String>,
    Submitted(change, asker): Submitted<UserChange>,
) -> Answer<Profile> {
    blocking(move || {
        let stored = app.accounts.profile(&name);
        let change = stored.iter().try_fold(change, |change, stored| change.narrowed(stored, &asker.terms))?;
        let edit = |profile: &mut Profile| change.apply_to(profile);
        let profile = app.accounts.update(&name, (edit, change.password.as_deref()), &asker.profile.name)?;
        if change.revoke_tokens {
            app.accounts.revoke_tokens_of(&name, &asker.profile.name)?;
        }
        Ok(Json(profile))
    })
    .await
}

/// One's own tokens, or for a manager everybody's.
#[utoipa::path(get, path = "/api/v1/tokens", params(Paging), responses((status = OK, body = Page<Credential>)))]
async fn list_tokens(
    State(app): Shared,
    caller: Caller,
    uri: Uri,
    Query(paging): Query<Paging>,
) -> Json<Page<Credential>> {
    Json(paging.slice(&uri, app.accounts.tokens_seen_by(&caller.profile)))
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewToken {
    /// What it is for.
    label: String,
}

#[derive(Serialize, ToSchema)]
struct IssuedToken {
    id: String,
    /// Shown only this once.
    token: String,
}

/// Make a token that acts as oneself until it is revoked.
#[utoipa::path(post, path = "/api/v1/tokens", request_body = NewToken, responses((status = CREATED, body = IssuedToken)))]
async fn create_token(
    State(app): Shared,
    caller: Caller,
    Body(new): Body<NewToken>,
) -> Result<(StatusCode, Json<IssuedToken>), Failure> {
    blocking(move || {
        let (credential, token) = app.accounts.make_token(&caller.profile.name, &new.label)?;
        Ok((StatusCode::CREATED, Json(IssuedToken { id: credential.id, token })))
    })
    .await
}

/// Revoke one's own token, or as a manager anybody's.
#[utoipa::path(delete, path = "/api/v1/tokens/{id}", params(("id" = String, Path)), responses((status = NO_CONTENT)))]
async fn revoke_token(State(app): Shared, caller: Caller, Path(id): Path<String>) -> Result<StatusCode, Failure> {
    if !app.accounts.tokens_seen_by(&caller.profile).iter().any(|token| token.id == id) {
        return Err(Failure::not_found("such token"));
    }
    blocking(move || Ok(app.accounts.revoke(&id, &caller.profile.name).map(|()| StatusCode::NO_CONTENT)?)).await
}
