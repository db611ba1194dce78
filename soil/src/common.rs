//! The fields that every kind of sheet has.

use crate::construction::{OVERRIDES, Workings};
use crate::finding::{Code, Place};
use crate::form::{Form, Key, choice};
use crate::sheet::Record;
use crate::unit::split_number;

/// What was tested, for whom and by whom. All of it is text, printed as it was written.
pub mod sample {
    use super::{Form, Key};

    pub const ID: Key<String> = Key::text("id");
    pub const PROJECT: Key<String> = Key::text("project");
    pub const CUSTOMER: Key<String> = Key::text("customer");
    pub const LOCATION: Key<String> = Key::text("location");
    pub const BOREHOLE: Key<String> = Key::text("borehole");
    pub const DEPTH: Key<String> = Key::text("depth");
    /// How it was taken, as in `U` or `UDS`.
    pub const SAMPLE_TYPE: Key<String> = Key::text("sample_type");
    pub const DESCRIPTION: Key<String> = Key::text("description");
    pub const CONDITION: Key<String> = Key::text("condition");
    pub const RECEIVED: Key<String> = Key::text("received");
    pub const TESTED: Key<String> = Key::text("tested");
    pub const TESTER: Key<String> = Key::text("tester");
    pub const CHECKER: Key<String> = Key::text("checker");
    pub const APPROVER: Key<String> = Key::text("approver");

    pub const FORM: Form = &[
        ID.field,
        PROJECT.field,
        CUSTOMER.field,
        LOCATION.field,
        BOREHOLE.field,
        DEPTH.field,
        SAMPLE_TYPE.field,
        DESCRIPTION.field,
        CONDITION.field,
        RECEIVED.field,
        TESTED.field,
        TESTER.field,
        CHECKER.field,
        APPROVER.field,
    ];
}

/// A gauge that the readings came from, and its calibration.
pub mod equipment {
    use super::{Form, Key};

    pub const RIG: Key<String> = Key::text("rig");
    pub const CHANNEL: Key<String> = Key::text("channel");
    pub const CERTIFICATE: Key<String> = Key::text("certificate");
    pub const VALID_UNTIL: Key<String> = Key::text("valid_until");

    pub const FORM: Form = &[RIG.field, CHANNEL.field, CERTIFICATE.field, VALID_UNTIL.field];
}

/// Something that happened while the readings were taken, which they do not show by themselves.
pub mod incident {
    use super::{Code, Form, Key, choice};
    use crate::quantity::Duration;

    choice! {
        pub enum Incident {
            Gap = "gap",
            /// Opening a port resets some instruments, which then take the load on them as zero.
            PortReopened = "port-reopened",
            CalibrationExpired = "calibration-expired",
            OutOfRange = "out-of-range",
            /// Readings that arrived late and carry no time of their own.
            TimeUncertain = "time-uncertain",
            ClockStepped = "clock-stepped",
            /// A stage was timed by the host's clock, and its readings by a device's that disagrees with it.
            DeviceClockOff = "device-clock-off",
            UnannouncedLoad = "unannounced-load",
            Aborted = "aborted",
        }
    }

    impl Incident {
        pub(super) fn code(self) -> Code {
            match self {
                Self::Gap => Code::warning("recording-gap"),
                Self::PortReopened => Code::warning("port-reopened"),
                Self::CalibrationExpired => Code::error("calibration-expired"),
                Self::OutOfRange => Code::warning("reading-out-of-range"),
                Self::TimeUncertain => Code::warning("time-uncertain"),
                Self::ClockStepped => Code::note("clock-stepped"),
                Self::DeviceClockOff => Code::warning("device-clock-off"),
                Self::UnannouncedLoad => Code::warning("unannounced-load"),
                Self::Aborted => Code::warning("test-aborted"),
            }
        }
    }

    pub const KIND: Key<Incident> = Key::choice("kind").required();
    /// The rig, channel or source concerned.
    pub const SUBJECT: Key<String> = Key::text("subject");
    pub const FROM: Key<String> = Key::text("from");
    pub const TO: Key<String> = Key::text("to");

    /// For an entry that stands for many gaps: how many lie between its times, and their length together.
    pub const COUNT: Key<f64> = Key::count("count");
    pub const DURATION: Key<Duration> = Key::positive("total_duration");
    pub(super) const MANY_GAPS: Code = Code::warning("recording-gaps");

    pub const FORM: Form = &[KIND.field, SUBJECT.field, FROM.field, TO.field, COUNT.field, DURATION.field];
}

/// What sets a sheet apart from the others of a series, such as its share of lime.
pub mod variable {
    use super::{Form, Key};

    pub const NAME: Key<String> = Key::text("name").required();
    /// A number with any unit, or a word.
    pub const VALUE: Key<String> = Key::text("value").required();

    pub const FORM: Form = &[NAME.field, VALUE.field];
}

/// Where a value came from that was not typed into the sheet. [`crate::sample::fill`] writes these.
pub mod origin {
    use super::{Form, Key, SIMULATED};

    /// The value's key, after its group's and a dot if it is in one.
    pub const KEY: Key<String> = Key::text("key").required();
    /// The kind of test that found it.
    pub const KIND: Key<String> = Key::text("kind").required();
    /// That test's name.
    pub const SOURCE: Key<String> = Key::text("source");
    /// That test has warnings.
    pub const DOUBTFUL: Key<bool> = Key::flag("doubtful");

    pub const FORM: Form = &[KEY.field, KIND.field, SOURCE.field, DOUBTFUL.field, SIMULATED.field];
}

/// One of a sheet's variables.
#[derive(Clone, Copy, Debug)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub value: &'a str,
}

impl<'a> Variable<'a> {
    pub fn all(root: &'a Record) -> Vec<Self> {
        let read =
            |entry: &'a Record| Some(Self { name: entry.get(variable::NAME)?, value: entry.get(variable::VALUE)? });
        root.groups(VARIABLES).iter().filter_map(read).collect()
    }

    /// Whatever the letter case.
    pub fn is_named(&self, name: &str) -> bool {
        self.name.trim().to_lowercase() == name.trim().to_lowercase()
    }

    /// Whether it is the same variable at the same value, as `5 %` and `5,0%` are.
    pub(crate) fn is(&self, other: &Self) -> bool {
        let [ours, theirs] = [self, other].map(|each| {
            let (number, rest) = split_number(each.value).unzip();
            (number, rest.unwrap_or(each.value).trim().to_lowercase())
        });
        self.is_named(other.name) && ours == theirs
    }
}

pub const SAMPLE: Key<Record> = Key::group("sample", sample::FORM);
/// The readings were computed rather than measured, and the report must say so.
pub const SIMULATED: Key<bool> = Key::flag("simulated");
/// Whom to credit for readings that the laboratory did not take itself.
pub const CREDIT: Key<String> = Key::text("credit");
/// Remarks, and deviations from the method.
pub const NOTES: Key<String> = Key::text("notes");
pub const VARIABLES: Key<Vec<Record>> = Key::groups("variable", variable::FORM);
pub const ORIGINS: Key<Vec<Record>> = Key::groups("origin", origin::FORM);
pub const EQUIPMENT: Key<Vec<Record>> = Key::groups("equipment", equipment::FORM);
pub const INCIDENTS: Key<Vec<Record>> = Key::groups("incident", incident::FORM);

pub const FORM: Form = &[
    SAMPLE.field,
    SIMULATED.field,
    CREDIT.field,
    NOTES.field,
    VARIABLES.field,
    ORIGINS.field,
    EQUIPMENT.field,
    INCIDENTS.field,
    OVERRIDES.field,
];

const ORIGIN_DOUBTFUL: Code = Code::warning("origin-doubtful");

/// A test's warnings go with the values that it lends.
pub(crate) fn report_origins(root: &Record, workings: &mut Workings) {
    let doubtful = root.groups(ORIGINS).iter().filter(|entry| entry.get(origin::DOUBTFUL) == Some(true));
    let sources: std::collections::BTreeSet<_> =
        doubtful.filter_map(|entry| entry.get(origin::SOURCE).or(entry.get(origin::KIND))).collect();
    for source in sources {
        workings.report(ORIGIN_DOUBTFUL.at(Place::Test).with_text("source", source));
    }
}

pub(crate) fn has_recorded_gaps(root: &Record) -> bool {
    root.groups(INCIDENTS).iter().any(|entry| entry.get(incident::KIND) == Some(incident::Incident::Gap))
}

pub(crate) fn report_incidents(root: &Record, workings: &mut Workings) {
    for entry in root.groups(INCIDENTS) {
        if let Some(kind) = entry.get(incident::KIND) {
            let quoted = [incident::SUBJECT, incident::FROM, incident::TO];
            let finding = match entry.get(incident::COUNT).zip(entry.get(incident::DURATION)) {
                Some((count, duration)) if kind == incident::Incident::Gap => {
                    incident::MANY_GAPS.at(Place::Test).with_count("count", count as usize).with("duration", duration)
                }
                _ => kind.code().at(Place::Test),
            };
            workings.report(
                quoted
                    .into_iter()
                    .fold(finding, |finding, key| finding.with_text(key.field.key, entry.get(key).unwrap_or("?"))),
            );
        }
    }
}
