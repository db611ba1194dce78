//! Plays the scripts on a clock that leaps from one cue to the next, so that ten days pass in seconds and every reading
//! still arrives at its proper time.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::{Context, Result};
use jiff::{SignedDuration, Timestamp};
use lempung_daemon::Clock;
use lempung_soil::quantity::Duration;
use serde_json::{Value as Json, json};

use super::alive::{self, Alive};
use super::api::Api;
use super::broker;
use super::say;
use super::script::{Cue, Multiplexer, Script};
use super::wire::{Line, Node, wait_for};

/// Slow enough to watch the curves grow.
const PAUSE_FOR_WATCHING: std::time::Duration = std::time::Duration::from_millis(60);

pub struct Instruments {
    oedometers: Line,
    soaking_tank: Line,
    broker: u16,
    node: Node,
    sequences: BTreeMap<&'static str, u64>,
}

impl Instruments {
    pub fn connect() -> Result<Self> {
        let broker = broker::start()?;
        let node = Node::connect(broker, "demo-rigs");
        Ok(Self { oedometers: Line::open()?, soaking_tank: Line::open()?, broker, node, sequences: BTreeMap::new() })
    }

    /// A `rigs.toml` for these instruments.
    pub fn configuration(&self) -> String {
        include_str!("rigs.toml")
            .replace("{broker}", &self.broker.to_string())
            .replace("{oedometer_line}", &self.oedometers.path.to_string_lossy())
            .replace("{soak_line}", &self.soaking_tank.path.to_string_lossy())
    }

    pub fn read_dial(&self, multiplexer: Multiplexer, channel: usize, mm: f64) -> Result<()> {
        let line = match multiplexer {
            Multiplexer::Oedometers => &self.oedometers,
            Multiplexer::SoakingTank => &self.soaking_tank,
        };
        line.send(&format!("{channel:02}A{mm:+09.3}\r"))
    }

    pub fn publish(&mut self, rig: &'static str, fields: &Json) -> Result<()> {
        let mut fields = fields.as_object().cloned().unwrap_or_default();
        let sequence = self.sequences.entry(rig).or_default();
        *sequence += 1;
        fields.insert("seq".to_owned(), json!(sequence));
        self.node.publish(&format!("lab/{rig}"), &Json::Object(fields).to_string())
    }
}

/// The time to start at so that the scripts end about now.
pub fn start_time(scripts: &[Script]) -> Result<Timestamp> {
    let length = scripts.iter().flat_map(|script| &script.cues).map(|(at, _)| *at).fold(Duration::ZERO, Duration::max);
    Ok(Timestamp::from_second(Timestamp::now().as_second())?.checked_sub(signed(length))?)
}

pub struct Player {
    instruments: Instruments,
    api: Api,
    clock: Clock,
    is_watched: bool,
    readings_sent: u64,
    /// The address of each script's test.
    tests: BTreeMap<&'static str, String>,
}

impl Player {
    pub fn new(instruments: Instruments, api: Api, clock: Clock, is_watched: bool) -> Self {
        Self { instruments, api, clock, is_watched, readings_sent: 0, tests: BTreeMap::new() }
    }

    /// Plays all the scripts side by side, and saves each one's report in `out` as it ends.
    pub fn play(&mut self, scripts: Vec<Script>, out: &Path) -> Result<()> {
        let mut cues_left: BTreeMap<_, _> = scripts.iter().map(|script| (script.name, script.cues.len())).collect();
        let named = |script: Script| script.cues.into_iter().map(move |(at, cue)| (signed(at), script.name, cue));
        let mut cues: Vec<_> = scripts.into_iter().flat_map(named).collect();
        cues.sort_by_key(|(at, ..)| *at);
        let (start, mut days_shown) = (self.clock.now(), 0);
        self.api.wait_until_connected()?;
        for (at, name, cue) in cues {
            self.clock.set(start.checked_add(at)?);
            self.perform(name, cue)?;
            if at.as_hours() / 24 > days_shown {
                days_shown = at.as_hours() / 24;
                say(&format!("day {days_shown:>2}: {} readings stored", self.readings_sent));
            }
            let left = cues_left.entry(name).and_modify(|left| *left -= 1).or_default();
            if *left == 0 {
                self.save_report(name, out)?;
            }
            if self.is_watched {
                std::thread::sleep(PAUSE_FOR_WATCHING);
            }
        }
        Ok(())
    }

    pub fn stay_alive(&mut self) -> Result<()> {
        Alive { instruments: &mut self.instruments, api: &self.api, clock: &self.clock }.run()
    }

    fn perform(&mut self, name: &'static str, cue: Cue) -> Result<()> {
        match cue {
            Cue::Dial { multiplexer, channel, value } => {
                self.instruments.read_dial(multiplexer, channel, value.to_mm())?;
                self.readings_sent += 1;
            }
            Cue::Publish { rig, fields } => {
                self.readings_sent += fields.as_object().map_or(0, |fields| fields.len() as u64);
                self.instruments.publish(rig, &fields)?;
            }
            Cue::Create(test) => {
                let id = alive::start(&self.api, test)?;
                self.tests.insert(name, format!("/api/v1/tests/{id}"));
            }
            Cue::Act(action) => drop(self.api.post(&format!("{}/actions", self.test(name)?), &action)?),
        }
        self.api.wait_until_stored(self.readings_sent)
    }

    fn save_report(&self, name: &str, out: &Path) -> Result<()> {
        let report =
            || Ok(self.api.get(self.test(name)?)?.pointer("/report/pdf").and_then(Json::as_str).map(str::to_owned));
        let address = wait_for("a report", report)?;
        let path = out.join(format!("{name}.pdf"));
        let pdf = self.api.bytes(&address)?;
        std::fs::write(&path, pdf).with_context(|| format!("cannot write {}", path.display()))?;
        say(&format!("        {name} is finished: {}", path.display()));
        Ok(())
    }

    fn test(&self, name: &str) -> Result<&str> {
        self.tests.get(name).map(String::as_str).with_context(|| format!("the {name} test was not started"))
    }
}

fn signed(duration: Duration) -> SignedDuration {
    SignedDuration::from_millis((duration.to_seconds() * 1000.0).round() as i64)
}
