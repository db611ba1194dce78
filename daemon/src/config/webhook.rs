//! An HTTP address that takes notices, as they are or shaped by a template.

use serde::Deserialize;
use serde_json::Value as Json;

use super::secret::Secret;
use crate::model::AlertKind;

/// The keys of a notice that a template may use.
const PLACEHOLDERS: [&str; 7] = ["message", "site", "id", "kind", "state", "subject", "time"];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Webhook {
    pub id: String,
    pub url: Secret,
    pub bearer: Option<Secret>,
    pub format: Format,
    /// Without a template, the notice itself is sent.
    pub body: Option<String>,
    pub kinds: Option<Vec<AlertKind>>,
}

/// The body's content type, which says how values are escaped in it.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Format {
    Json,
    Form,
    Text,
}

impl Webhook {
    /// The content type and the body that tell of `notice`.
    pub fn content(&self, notice: &Json) -> (&'static str, String) {
        let body = self.body.as_ref().map_or_else(|| notice.to_string(), |template| self.format.fill(template, notice));
        (self.format.content_type(), body)
    }
}

impl Format {
    /// Refuses a template that could not give a sound body.
    pub fn check(self, template: Option<&str>) -> Result<(), String> {
        let Some(template) = template else {
            let mend = "it is needed with this `format`; write one that holds {message}";
            return if self == Self::Json { Ok(()) } else { Err(mend.to_owned()) };
        };
        let mut used = template.split('{').skip(1).filter_map(placeholder).map(|(name, _)| name);
        if let Some(name) = used.find(|name| !PLACEHOLDERS.contains(name)) {
            return Err(format!("there is no {{{name}}}; use {{{}}}", PLACEHOLDERS.join("}, {")));
        }
        let sample: Json = PLACEHOLDERS.into_iter().map(|name| (name, "text")).collect();
        if self == Self::Json && serde_json::from_str::<Json>(&self.fill(template, &sample)).is_err() {
            return Err(
                r#"it is not JSON; put each placeholder inside quotes, like '{"text": "{message}"}'"#.to_owned()
            );
        }
        Ok(())
    }

    /// Fills placeholders in one pass, so that braces in a value stay as they are.
    fn fill(self, template: &str, notice: &Json) -> String {
        let mut pieces = template.split('{');
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |body, piece| match placeholder(piece).map(|(name, rest)| (notice.get(name), rest)) {
            Some((Some(Json::String(text)), rest)) => body + &self.escape(text) + rest,
            Some((Some(number), rest)) => body + &self.escape(&number.to_string()) + rest,
            _ => body + "{" + piece,
        })
    }

    fn escape(self, text: &str) -> String {
        match self {
            Self::Json => {
                let quoted = Json::from(text).to_string();
                quoted.get(1..quoted.len() - 1).unwrap_or_default().to_owned()
            }
            Self::Form => form_urlencoded::byte_serialize(text.as_bytes()).collect(),
            Self::Text => text.to_owned(),
        }
    }

    fn content_type(self) -> &'static str {
        match self {
            Self::Json => "application/json",
            Self::Form => "application/x-www-form-urlencoded",
            Self::Text => "text/plain; charset=utf-8",
        }
    }
}

/// The name and the rest, if what follows an opening brace is a placeholder and not JSON's own.
fn placeholder(piece: &str) -> Option<(&str, &str)> {
    let is_name = |name: &str| !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    piece.split_once('}').filter(|(name, _)| is_name(name))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_value_cannot_break_out_of_its_place() {
        let message = "a \"b\"\\\n{site} &c=é\"";
        let notice = json!({"message": message, "site": "lab", "id": 7});
        let body = Format::Json.fill(r#"{"to":{"id":"{id}"},"more":{},"text":"{site}: {message}"}"#, &notice);
        let expected = json!({"to": {"id": "7"}, "more": {}, "text": format!("lab: {message}")});
        assert_eq!(serde_json::from_str::<Json>(&body).unwrap(), expected);
        assert_eq!(
            Format::Form.fill("to=1&text={message}", &notice),
            "to=1&text=a+%22b%22%5C%0A%7Bsite%7D+%26c%3D%C3%A9%22"
        );
        assert_eq!(Format::Text.fill("{message}", &notice), message);
    }
}
