//! Signing in, and who may use which route.

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use crate::api::Api;
use crate::support::{Lab, MANAGER, PASSWORD, error_of, output_of, page};

/// Nobody, auditor, technician and manager.
const RANKS: [&str; 4] = ["", "auditor", "technician", "manager"];

/// Every route with the least rank that may use it, written down here apart from the code that enforces it.
const ROUTES: &str = concat!(
    include_str!("routes/api.txt"),
    include_str!("routes/audit.txt"),
    include_str!("routes/nightly.txt"),
    include_str!("routes/pages.txt")
);

struct Reply {
    status: u16,
    cookie: Option<String>,
    json: Json,
    is_page: bool,
}

fn send(api: &Api, method: &str, path: &str, headers: &[(&str, &str)], body: &Json) -> Reply {
    let agent: ureq::Agent =
        ureq::Agent::config_builder().http_status_as_error(false).proxy(None).max_redirects(0).build().into();
    let mut request = ureq::http::Request::builder().method(method).uri(format!("{}{path}", api.base));
    for (name, value) in headers {
        request = request.header(*name, *value);
    }
    let mut response = match method {
        "GET" | "DELETE" => agent.run(request.body(()).unwrap()),
        _ => agent.run(request.header("content-type", "application/json").body(body.to_string()).unwrap()),
    }
    .unwrap();
    let header = |name| Some(response.headers().get(name)?.to_str().unwrap().to_owned());
    let (cookie, is_json) =
        (header("set-cookie"), header("content-type").is_some_and(|media| media == "application/json"));
    let is_page = header("content-type").is_some_and(|media| media.starts_with("text/html"));
    let json = if is_json { response.body_mut().read_json().unwrap() } else { Json::Null };
    Reply { status: response.status().as_u16(), cookie, json, is_page }
}

fn sign_in(api: &Api, name: &str, password: &str) -> Reply {
    send(api, "POST", "/api/v1/session", &[], &json!({"name": name, "password": password}))
}

/// A browser that has signed in.
struct Browser {
    cookie: String,
    csrf_token: String,
}

impl Browser {
    fn of(reply: Reply) -> Self {
        assert_eq!(reply.status, 200, "{}", reply.json);
        let cookie = reply.cookie.unwrap();
        assert!(cookie.contains("HttpOnly") && cookie.contains("SameSite"), "{cookie}");
        Self {
            cookie: cookie.split(';').next().unwrap().to_owned(),
            csrf_token: reply.json["csrf_token"].as_str().unwrap().to_owned(),
        }
    }

    fn send(&self, api: &Api, method: &str, path: &str, body: &Json) -> Reply {
        send(api, method, path, &[("cookie", &self.cookie), ("x-csrf-token", &self.csrf_token)], body)
    }

    fn is_signed_in(&self, api: &Api) -> bool {
        self.send(api, "GET", "/api/v1/rigs", &Json::Null).status == 200
    }
}

fn add_user(api: &Api, role: &str) {
    api.post("/api/v1/users", &json!({"name": role, "role": role, "password": PASSWORD})).unwrap();
}

#[test]
fn every_route_admits_exactly_the_roles_that_it_should() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    let routes: Vec<Vec<_>> = ROUTES.lines().map(|line| line.split_whitespace().collect()).collect();

    let document = api.get("/api/v1/openapi.json").unwrap();
    let operations = document["paths"].as_object().unwrap().iter().flat_map(|(path, item)| {
        item.as_object().unwrap().iter().map(move |(method, operation)| {
            let least = operation["security"][0]["token"][0].as_str().unwrap_or("anybody");
            format!("{} {path} {least}", method.to_uppercase())
        })
    });
    let is_for_programs = |path: &str| path.starts_with("/api/") || ["/healthz", "/metrics"].contains(&path);
    let listed = routes.iter().filter(|route| is_for_programs(route[1])).map(|route| route.join(" "));
    assert_eq!(operations.collect::<BTreeSet<_>>(), listed.collect());
    for reference in document.to_string().split("\"#/components/schemas/").skip(1) {
        let name = reference.split('"').next().unwrap();
        assert!(document["components"]["schemas"][name].is_object(), "the document lacks the schema {name}");
    }

    for (rank, role) in RANKS.into_iter().enumerate() {
        if ["auditor", "technician"].contains(&role) {
            add_user(api, role);
        }
        let mut browser = (rank > 0).then(|| Browser::of(sign_in(api, role, PASSWORD)));
        for route in &routes {
            let &[method, template, least] = route.as_slice() else { panic!("{route:?}") };
            let path: Vec<_> = template.split('/').map(|part| if part.starts_with('{') { "1" } else { part }).collect();
            let status = match &browser {
                Some(browser) => browser.send(api, method, &path.join("/"), &json!([])).status,
                None => send(api, method, &path.join("/"), &[], &json!([])).status,
            };
            let is_admitted = rank >= RANKS.iter().position(|known| *known == least).unwrap_or(0);
            let expected = match rank {
                _ if is_admitted => ![401, 403, 405].contains(&status) && status < 500,
                0 if is_for_programs(template) => status == 401,
                0 => status == 303,
                _ => status == 403,
            };
            assert!(expected, "{method} {template} answered {status} to \"{role}\"");
            if (method, template) == ("DELETE", "/api/v1/session") {
                browser = browser.map(|_| Browser::of(sign_in(api, role, PASSWORD)));
            }
        }
    }
    assert_eq!(send(api, "GET", "/api/v1/unheard-of", &[], &Json::Null).status, 401);
}

#[test]
fn the_first_link_works_once() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let again = json!({"key": lab.first_key(), "name": "intruder", "password": PASSWORD});
    assert_eq!(send(&daemon.api, "POST", "/api/v1/setup", &[], &again).status, 401);
}

#[test]
fn a_change_made_with_a_cookie_needs_its_csrf_token() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let (browser, project) = (Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD)), json!({"name": "Bridge"}));
    for headers in
        [&[("cookie", browser.cookie.as_str())][..], &[("cookie", &browser.cookie), ("x-csrf-token", "guess")]]
    {
        assert_eq!(send(&daemon.api, "POST", "/api/v1/projects", headers, &project).status, 403);
    }
    assert_eq!(browser.send(&daemon.api, "POST", "/api/v1/projects", &project).status, 201);
}

#[test]
fn guessing_is_throttled() {
    let lab = Lab::new("");
    let daemon = lab.start();
    assert_eq!(
        [0; 6].map(|_| sign_in(&daemon.api, MANAGER, "a wrong password").status),
        [401, 401, 401, 401, 401, 429]
    );
    assert_eq!(sign_in(&daemon.api, MANAGER, PASSWORD).status, 429);
}

#[test]
fn a_session_survives_a_restart_and_ends_when_it_expires() {
    let lab = Lab::new("");
    let browser = Browser::of(sign_in(&lab.start().api, MANAGER, PASSWORD));
    let configuration = std::fs::read_to_string(lab.config_path()).unwrap();
    std::fs::write(lab.config_path(), configuration + "session_lasts = \"1 ms\"\n").unwrap();
    let daemon = lab.start();
    assert!(browser.is_signed_in(&daemon.api));
    let brief = Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD));
    crate::wire::wait_for("the session to expire", || Ok((!brief.is_signed_in(&daemon.api)).then_some(()))).unwrap();
}

#[test]
fn revoking_a_token_or_disabling_its_user_shuts_it_out() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    add_user(api, "technician");
    let [manager, technician] = [MANAGER, "technician"].map(|name| Browser::of(sign_in(api, name, PASSWORD)));
    let [first, second] =
        ["first", "second"].map(|label| technician.send(api, "POST", "/api/v1/tokens", &json!({"label": label})).json);
    let works = |token: &Json| {
        Api::new(api.base.clone(), token["token"].as_str().unwrap().to_owned()).get("/api/v1/rigs").is_ok()
    };
    assert_eq!(
        manager.send(api, "DELETE", &format!("/api/v1/tokens/{}", first["id"].as_str().unwrap()), &Json::Null).status,
        204
    );
    assert_eq!([works(&first), works(&second)], [false, true]);
    assert_eq!(manager.send(api, "PATCH", "/api/v1/users/technician", &json!({"disabled": true})).status, 200);
    assert!(!works(&second) && !technician.is_signed_in(api));
    assert_eq!(manager.send(api, "PATCH", "/api/v1/users/technician", &json!({"disabled": false})).status, 200);
    assert!(!works(&second) && !technician.is_signed_in(api));
    assert_eq!(manager.send(api, "PATCH", "/api/v1/users/manager", &json!({"role": "auditor"})).status, 409);
}

#[test]
fn a_manager_who_sets_a_password_is_told_of_the_tokens_and_can_revoke_them() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let api = &daemon.api;
    add_user(api, "technician");
    let [manager, technician] = [MANAGER, "technician"].map(|name| Browser::of(sign_in(api, name, PASSWORD)));
    let token = technician.send(api, "POST", "/api/v1/tokens", &json!({"label": "Spreadsheet"})).json;
    let program = Api::new(api.base.clone(), token["token"].as_str().unwrap().to_owned());
    assert!(page(api, "/users").contains("“Spreadsheet”"));
    for (change, works) in [(json!({"password": PASSWORD}), true), (json!({"revoke_tokens": true}), false)] {
        assert_eq!(manager.send(api, "PATCH", "/api/v1/users/technician", &change).status, 200);
        assert_eq!(program.get("/api/v1/rigs").is_ok(), works);
    }
    assert!(api.get("/api/v1/rigs").is_ok(), "another user's token was revoked");
}

#[test]
fn a_new_password_or_disabling_ends_every_reset_link_of_that_user() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let (api, manager) = (&daemon.api, Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD)));
    ["technician", "auditor"].into_iter().for_each(|name| add_user(api, name));
    let link =
        |name| output_of(lab.command("reset-password").arg(name)).trim().rsplit_once("key=").unwrap().1.to_owned();
    let reset =
        |key: String| send(api, "POST", "/api/v1/setup", &[], &json!({"key": key, "password": PASSWORD})).status;
    let change = |change: Json| assert_eq!(manager.send(api, "PATCH", "/api/v1/users/technician", &change).status, 200);
    let [earlier, later, others] = ["technician", "technician", "auditor"].map(link);
    assert_eq!([later, earlier, others].map(reset), [200, 401, 200]);
    let before_password = link("technician");
    change(json!({"password": PASSWORD}));
    assert_eq!(reset(before_password), 401);
    let before_disabling = link("technician");
    change(json!({"disabled": true}));
    assert!(error_of(lab.command("reset-password").arg("technician")).contains("disabled"));
    change(json!({"disabled": false}));
    assert_eq!(reset(before_disabling), 401);
}

#[test]
fn whatever_a_browser_asks_for_fails_as_a_page_and_whatever_a_program_asks_for_as_json() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let (api, cookie) = (&daemon.api, Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD)).cookie);
    let as_browser = ("accept", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8");
    let as_java = ("accept", "text/html, image/gif, image/jpeg, */*; q=0.2");
    let routes = ROUTES.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
    for route in routes.filter(|route| route[0] == "GET" && route[1].starts_with("/api/")) {
        let path: Vec<_> = route[1].split('/').map(|part| if part.starts_with('{') { "999" } else { part }).collect();
        let get = |headers: &[(&str, &str)]| send(api, "GET", &path.join("/"), headers, &Json::Null);
        assert_eq!([get(&[as_browser]).status, get(&[as_java]).status], [303, 401], "{route:?}");
        let (person, program) = (get(&[as_browser, ("cookie", &cookie)]), get(&[("cookie", &cookie)]));
        if program.status != 200 {
            assert!(
                person.status == program.status && person.is_page && program.json["error"].is_string(),
                "{route:?}"
            );
        }
    }
    assert!(send(api, "GET", "/tests/new/upload", &[as_browser, ("cookie", &cookie)], &Json::Null).is_page);

    let night = api.post("/api/v1/nights", &json!({})).unwrap();
    std::fs::remove_dir_all(night["folder"].as_str().unwrap()).unwrap();
    let refusal = api.bytes("/api/v1/nights/1/files/digest.pdf").unwrap_err().to_string();
    assert!(refusal.contains("404") && !refusal.contains(lab.folder.path().to_str().unwrap()), "{refusal}");
}

#[test]
fn a_program_keeps_the_common_cookie_and_a_browser_loses_only_this_daemons() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let (api, account) = (&daemon.api, json!({"name": MANAGER, "password": PASSWORD}));
    let program = Browser::of(sign_in(api, MANAGER, PASSWORD));
    assert!(program.cookie.starts_with("lempung_session=") && program.is_signed_in(api));
    let first_set = |cookie| {
        send(api, "POST", "/api/v1/session", &[("origin", "null"), ("cookie", cookie)], &account).cookie.unwrap()
    };
    assert!(first_set("lempung_session=of-another-daemon").starts_with("lempung_session_"));
    // Left in place, it would sign the browser in again after it had signed out.
    assert!(first_set(&program.cookie).starts_with("lempung_session="));
}

#[test]
fn a_live_pages_changes_come_by_the_round_or_as_a_stream_that_ends_with_the_session() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let (api, browser) = (&daemon.api, Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD)));
    let round = |ticket: &Json| {
        let headers = [("cookie", browser.cookie.as_str()), ("x-live-ticket", ticket.as_str().unwrap())];
        send(api, "GET", "/", &headers, &Json::Null).json
    };
    let first = round(&json!("none"));
    let [second, repeated] = [(); 2].map(|()| round(&first["ticket"]));
    let [all, changed, again] = [first, second, repeated].map(|answer| answer["parts"].as_array().unwrap().len());
    assert!(changed < all && again == all, "{all}, {changed}, {again}");

    let request = ureq::get(&api.base).config().proxy(None).build().header("cookie", &browser.cookie);
    let stream = request.header("accept", "text/event-stream").call().unwrap().into_body().into_reader();
    let mut lines = std::io::BufRead::lines(std::io::BufReader::new(stream)).map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with("data: [["));
    browser.send(api, "DELETE", "/api/v1/session", &Json::Null);
    assert!(lines.any(|line| line == "event: ended"));
}

#[test]
fn a_reset_link_sets_a_new_password_once_and_ends_old_sessions() {
    let lab = Lab::new("");
    let daemon = lab.start();
    let old = Browser::of(sign_in(&daemon.api, MANAGER, PASSWORD));
    assert!(error_of(lab.command("reset-password").arg("nobody")).contains(MANAGER));
    let printed = output_of(lab.command("reset-password").arg(MANAGER));
    let key = printed.trim().rsplit_once("key=").unwrap().1;
    let reset =
        |password| send(&daemon.api, "POST", "/api/v1/setup", &[], &json!({"key": key, "password": password})).status;
    assert_eq!(["short", "another long password", "a third long password"].map(reset), [422, 200, 401]);
    assert!(!old.is_signed_in(&daemon.api));
    assert_eq!(
        [PASSWORD, "another long password"].map(|password| sign_in(&daemon.api, MANAGER, password).status),
        [401, 200]
    );
}
