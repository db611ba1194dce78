//! Nights on their way out, by webhook and by mail.

use std::io::{BufRead, BufReader, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use serde_json::{Value as Json, json};

use super::{NIGHTS, august, names_in, nights_folder, run_once, wait_for_night, wait_until_seen, with_a_test};
use crate::alerts::webhook;
use crate::peers::{Scripted, wait_for_alert, wait_until_cleared};
use crate::support::wait_until;

/// An SMTP server on loopback that offers no encryption.
struct Mailbox {
    port: u16,
    post: Arc<Mutex<Post>>,
}

#[derive(Default)]
struct Post {
    /// Recipients with this in their address are refused.
    refused: Option<&'static str>,
    greetings: Vec<String>,
    messages: Vec<String>,
}

impl Mailbox {
    fn start(refused: Option<&'static str>) -> Self {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let post = Arc::new(Mutex::new(Post { refused, ..Post::default() }));
        let mailbox = Self { port: listener.local_addr().unwrap().port(), post: post.clone() };
        std::thread::spawn(move || listener.incoming().flatten().for_each(|stream| drop(converse(&stream, &post))));
        mailbox
    }

    fn table(&self, keys: &str) -> String {
        let to = "to = [\"Manager <manager@lab.example>\", \"quality@lab.example\"]";
        format!(
            "[nightly.mail]\nserver = \"127.0.0.1\"\nport = {}\nfrom = \"rigs@lab.example\"\n{to}\n{keys}\n",
            self.port
        )
    }

    fn messages(&self) -> Vec<String> {
        self.post.lock().unwrap().messages.clone()
    }
}

fn converse(mut stream: &TcpStream, post: &Mutex<Post>) -> std::io::Result<()> {
    let mut lines = BufReader::new(stream).lines().map_while(Result::ok);
    stream.write_all(b"220 ready\r\n")?;
    while let Some(line) = lines.next() {
        if let Some(name) = line.strip_prefix("EHLO ") {
            post.lock().unwrap().greetings.push(name.to_owned());
            // As Google's relay answers.
            if ["[127.0.0.1]", "localhost"].contains(&name) {
                return stream.write_all(b"421 4.7.0 Try again later, closing connection. (EHLO)\r\n");
            }
        }
        if line == "DATA" {
            stream.write_all(b"354 go on\r\n")?;
            let message: Vec<_> = lines.by_ref().take_while(|line| line != ".").collect();
            post.lock().unwrap().messages.push(message.join("\n").replace("=\n", ""));
        }
        let is_refused = post.lock().unwrap().refused.is_some_and(|name| line.contains(name));
        stream.write_all(if is_refused { b"550 mailbox full\r\n" } else { b"250 ok\r\n" })?;
    }
    Ok(())
}

fn wait_for_tasks(api: &crate::api::Api, id: u32) {
    let is_done = |night: &Json| night["errands"].as_array().unwrap().iter().all(|task| task["done"] == true);
    wait_until(api, &format!("{NIGHTS}/{id}"), is_done);
}

#[test]
fn a_refused_mail_is_sent_again_after_a_restart_and_only_to_whoever_lacks_it() {
    let mailbox = Mailbox::start(Some("manager@"));
    let (lab, clock, daemon) = with_a_test(&mailbox.table("security = \"none\""));
    clock.set(august("17T02:00"));
    let alert = wait_for_alert(&daemon.api, "nightly-failed");
    assert!(alert["details"]["reason"].as_str().unwrap().contains("mailbox full"), "{alert}");
    assert_eq!(names_in(nights_folder(&lab)), ["2026-08-17"]);
    drop(daemon);

    mailbox.post.lock().unwrap().refused = None;
    let daemon = lab.start_on(&clock);
    wait_for_tasks(&daemon.api, 1);
    wait_until_cleared(&daemon.api, "nightly-failed");
    let [first, second] = <[String; 2]>::try_from(mailbox.messages()).unwrap();
    assert!(first.contains("To: quality@lab.example") && second.contains("To: Manager <manager@lab.example>"));
    assert!(first.contains("Subject: [lab] Laboratory digest 2026-08-17") && first.contains("New reports: 1."));
    assert_eq!(first.matches("Content-Type: application/pdf").count(), 2);
}

#[test]
fn mail_keeps_to_its_size_and_never_falls_back_to_clear_text() {
    let mailbox = Mailbox::start(None);
    let (lab, _, daemon) = with_a_test(&mailbox.table(""));
    drop(daemon);
    let done = run_once(&lab, "17T02:00");
    assert!(done.failures[0].contains("STARTTLS") && mailbox.messages().is_empty(), "{:?}", done.failures);

    let digest = std::fs::metadata(done.folder.unwrap().join("digest.pdf")).unwrap().len() as f64;
    let keys = format!("hello = \"rigs.lab.example\"\nsecurity = \"none\"\nattachments_mb = {}", digest * 1.4 / 1e6);
    lab.configure(&format!("{}{}", super::JAKARTA, mailbox.table(&keys)));
    assert_eq!(run_once(&lab, "17T03:00").failures, [""; 0]);
    let mut greetings = mailbox.post.lock().unwrap().greetings.clone();
    greetings.dedup();
    assert_eq!(greetings, ["lab.example", "rigs.lab.example"]);
    let message = &mailbox.messages()[0];
    assert!(message.contains("filename=\"digest.pdf\"") && message.contains(".pdf (not attached)"));
    assert_eq!(message.matches("Content-Type: application/pdf").count(), 1);
}

#[test]
fn a_webhook_is_tried_until_it_answers_and_one_that_hangs_holds_up_no_files() {
    let ((chat, answer_with), (other, _)) = (Scripted::with_switch(503), Scripted::with_switch(200));
    let hooks =
        [("chat", &chat), ("other", &other)].map(|(id, server)| webhook(id, server, "kinds = [\"mirror-behind\"]"));
    let (lab, clock, daemon) = with_a_test(&format!("[nightly]\nwebhooks = [\"chat\"]\n{}", hooks.concat()));
    clock.set(august("17T02:00"));
    wait_for_alert(&daemon.api, "nightly-failed");
    answer_with(200);
    wait_until_cleared(&daemon.api, "nightly-failed");
    let [notice] = <[String; 1]>::try_from(chat.wait_for_lines(1)).unwrap();
    let notice: Json = serde_json::from_str(&notice).unwrap();
    assert_eq!(
        [&notice["kind"], &notice["subject"], &notice["counts"]["awaiting_approval"]],
        [&json!("nightly"), &json!("2026-08-17"), &json!(1)]
    );
    assert!(daemon.api.bytes(notice["files"][1].as_str().unwrap()).unwrap().starts_with(b"%PDF"));
    assert!(other.requests().is_empty());

    answer_with(0);
    let answered = chat.requests().len();
    clock.set(august("18T02:00"));
    chat.wait_for_requests(answered + 1);
    clock.set(august("19T02:00"));
    wait_until_seen(&lab, "2026-08-19");
    assert_eq!(wait_for_night(&daemon.api, 3)["date"], "2026-08-19");
}

#[test]
fn a_night_that_is_refused_is_sent_once_the_webhook_is_mended_and_never_before_it_has_asked() {
    let mut answers = [(400, ""), (200, ""), (429, r#"{"ok":false,"parameters":{"retry_after":3000}}"#)].into_iter();
    let chat =
        Scripted::start(move |_| answers.next().map_or((200, String::new()), |(status, text)| (status, text.into())));
    let hook = webhook("chat", &chat, "kinds = [\"mirror-behind\"]");
    let (lab, _, daemon) = with_a_test(&format!("[nightly]\nwebhooks = [\"chat\"]\n{hook}"));
    drop(daemon);
    assert!(run_once(&lab, "17T02:00").failures[0].contains("400"));
    assert_eq!(run_once(&lab, "17T03:00").failures, [""; 0]);
    for time in ["18T02:00", "18T02:01", "19T02:00"] {
        assert!(run_once(&lab, time).failures[0].contains("429"));
    }
    assert_eq!(chat.requests().len(), 3);
}
