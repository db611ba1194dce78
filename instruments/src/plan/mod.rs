//! Checks a configuration and resolves it into what the transports run.

mod broker;
mod fields;
mod format;
mod registers;
mod source;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::time::Duration;

use jiff::SignedDuration;

use self::source::Source;
use crate::config::{ConfigError, MqttConfig, SourceConfig};
use crate::mqtt::{Broker, Subscription};
use crate::wire::{Endpoint, WireSource};

/// A checked set of sources.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub(crate) wires: Vec<WireSource>,
    pub(crate) subscriptions: Vec<Subscription>,
    pub(crate) broker: Option<Broker>,
}

impl Plan {
    /// Paths are relative to `base_dir`. `default_client_id` must be the same at each start, because the broker keeps
    /// our messages under it. Secrets and certificates are read now; a port need not be plugged in.
    pub fn new(
        sources: &[SourceConfig],
        mqtt: Option<&MqttConfig>,
        base_dir: &Path,
        default_client_id: &str,
    ) -> Result<Self, ConfigError> {
        let broker = mqtt.map(|mqtt| broker::resolve(mqtt, base_dir, default_client_id)).transpose();
        let broker = broker.map_err(|error| error.within("mqtt"))?;
        let mut plan = Self { wires: Vec::new(), subscriptions: Vec::new(), broker };
        for (index, config) in sources.iter().enumerate() {
            plan.add(config, base_dir).map_err(|error| error.within(&format!("source[{index}]")))?;
        }
        Ok(plan)
    }

    /// Says why the source can never yield the field.
    pub fn check_field(&self, source_id: &str, field: &str) -> Result<(), String> {
        let wire = self.wires.iter().find(|wire| *wire.id == *source_id);
        let subscription = self.subscriptions.iter().find(|subscription| *subscription.id == *source_id);
        let checked = match (wire, subscription) {
            (Some(wire), _) => fields::check_wire(wire, field),
            (_, Some(subscription)) => fields::check_subscription(subscription, field),
            _ => return Err(self.no_such_source(source_id)),
        };
        checked.map_err(|why| format!("source \"{source_id}\" has no field \"{field}\": {why}"))
    }

    pub fn has(&self, source_id: &str) -> bool {
        self.ids().any(|id| id == source_id)
    }

    pub fn is_serial(&self, source_id: &str) -> bool {
        self.wires.iter().any(|wire| *wire.id == *source_id && matches!(wire.endpoint, Endpoint::Serial(_)))
    }

    /// A plan for watching one source. It has its own client id and a clean session, so that it takes no message
    /// from a running daemon.
    pub fn only(&self, source_id: &str) -> Result<Self, String> {
        let mut plan = self.clone();
        plan.wires.retain(|wire| *wire.id == *source_id);
        plan.subscriptions.retain(|subscription| *subscription.id == *source_id);
        plan.broker = plan.broker.filter(|_| !plan.subscriptions.is_empty()).map(|broker| Broker {
            client_id: format!("{}-probe-{}", broker.client_id, std::process::id()),
            clean_session: true,
            ..broker
        });
        if plan.ids().next().is_some() { Ok(plan) } else { Err(self.no_such_source(source_id)) }
    }

    fn ids(&self) -> impl Iterator<Item = &str> {
        self.wires.iter().map(|wire| &*wire.id).chain(self.subscriptions.iter().map(|subscription| &*subscription.id))
    }

    fn no_such_source(&self, source_id: &str) -> String {
        let ids: Vec<_> = self.ids().collect();
        let mend = if ids.is_empty() { "add a [[source]]".to_owned() } else { format!("use {}", ids.join(", ")) };
        format!("there is no source \"{source_id}\"; {mend}")
    }

    fn add(&mut self, config: &SourceConfig, base_dir: &Path) -> Result<(), ConfigError> {
        if config.id.trim().is_empty() {
            return Err(ConfigError::new("id", "is empty; name the source, as in id = \"dials\""));
        }
        if self.ids().any(|id| id == config.id) {
            return Err(ConfigError::new("id", format!("two sources are named \"{}\"; rename one", config.id)));
        }
        match source::resolve(config, base_dir)? {
            Source::Wire(wire) => self.add_wire(wire),
            Source::Topic(subscription) => self.add_subscription(subscription),
        }
    }

    fn add_wire(&mut self, wire: WireSource) -> Result<(), ConfigError> {
        for other in &self.wires {
            let key = match (&wire.endpoint, &other.endpoint) {
                (Endpoint::Serial(ours), Endpoint::Serial(theirs)) if device(&ours.path) == device(&theirs.path) => {
                    "serial"
                }
                (Endpoint::Tcp(ours), Endpoint::Tcp(theirs)) if ours == theirs => "tcp",
                _ => continue,
            };
            let message = format!(
                "source \"{}\" reads the same port, and each would get only some of its bytes; \
                 keep one source and let the rigs share it",
                other.id
            );
            return Err(ConfigError::new(key, message));
        }
        self.wires.push(wire);
        Ok(())
    }

    fn add_subscription(&mut self, subscription: Subscription) -> Result<(), ConfigError> {
        if self.broker.is_none() {
            return Err(ConfigError::new("topic", "needs a broker; add [mqtt] with url = \"mqtt://127.0.0.1:1883\""));
        }
        let filter = &subscription.filter;
        if let Some(other) =
            self.subscriptions.iter().find(|other| other.filter != *filter && other.filter.overlaps(filter))
        {
            let message = format!(
                "overlaps \"{}\" of source \"{}\", so the broker may send a message twice; narrow one of them",
                other.filter.as_str(),
                other.id
            );
            return Err(ConfigError::new("topic", message));
        }
        self.subscriptions.push(subscription);
        Ok(())
    }
}

/// Follows links. An unplugged device has only the path as written.
fn device(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Reads `500 ms` or `1.5 s`; a bare number is seconds.
fn duration(key: &str, text: Option<&str>, default: Duration) -> Result<Duration, ConfigError> {
    const LONGEST: Duration = Duration::from_hours(12);
    let Some(text) = text.map(str::trim) else { return Ok(default) };
    let parsed = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => text.parse::<SignedDuration>().ok().and_then(|signed| signed.try_into().ok()),
    };
    let message = || format!("\"{text}\" is not a time of up to 12 h; write it as \"1 s\" or \"200 ms\"");
    parsed.filter(|parsed| *parsed <= LONGEST).ok_or_else(|| ConfigError::new(key, message()))
}

/// Refuses the first of `keys` that is set, since it would have no effect.
fn refuse_set(keys: &[(&str, bool)], why: &str) -> Result<(), ConfigError> {
    match keys.iter().find(|(_, set)| *set) {
        Some((key, _)) => Err(ConfigError::new(key, format!("{why}; remove it"))),
        None => Ok(()),
    }
}

/// The names of the given optional keys, each with whether it is set.
macro_rules! keys {
    ($config:expr, $($key:ident),+) => { &[$((stringify!($key), $config.$key.is_some())),+] };
}
use keys;

/// Checks `host:port`, where the host may be an IPv6 address in brackets.
fn host_and_port(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let bracketed = host.starts_with('[') && host.ends_with(']');
    let plain = !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-' | '_'));
    Some((host, port.parse().ok()?)).filter(|&(_, port)| port != 0 && (bracketed || plain))
}
