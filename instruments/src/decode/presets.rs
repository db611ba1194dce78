//! The named formats. A new instrument that sends text lines is one more entry in [`PRESETS`].

use std::time::Duration;

/// Which general decoder a preset uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    Json,
    Telegraf,
    LineProtocol,
    Number,
    Arduino,
    Delimited,
    CustomPattern,
    Pattern {
        reading: &'static str,
        refusals: &'static [(&'static str, &'static str)],
    },
    Yaohua,
    /// Only the frames that have a checksum, and so no digit order.
    YaohuaChecked,
    Adam,
    ModbusRtu,
    ModbusTcp,
}

/// A `format` and the defaults that come with it.
#[derive(Debug)]
pub(crate) struct Preset {
    pub name: &'static str,
    pub family: Family,
    pub baud: u32,
    pub framing: &'static str,
    pub dtr: Option<bool>,
    pub rts: Option<bool>,
    pub request: Option<&'static str>,
    /// Commands that would zero or tare the instrument under load.
    pub never_send: &'static [&'static str],
    pub shortest_poll: Duration,
    /// It sends no unit, so only its decimals show a switch to inches.
    pub watch_decimals: bool,
    /// Its readings begin with the number, so the tail of one could pass for a whole one.
    pub is_headless: bool,
    pub no_value: &'static [f64],
    /// The field that holds its time.
    pub time: Option<&'static str>,
}

const fn plain(name: &'static str, family: Family) -> Preset {
    Preset {
        name,
        family,
        baud: 9600,
        framing: "8N1",
        dtr: None,
        rts: None,
        request: None,
        never_send: &[],
        shortest_poll: Duration::from_millis(10),
        watch_decimals: false,
        is_headless: false,
        no_value: &[],
        time: None,
    }
}

/// The ends of the HX711's 24-bit range, which it gives when saturated or unplugged.
const HX711_LIMITS: [f64; 2] = [8_388_607.0, -8_388_608.0];

const MITUTOYO: Family = Family::Pattern {
    reading: r"^(?<channel>\d\d)A(?<value>[+-][\d. ]{7,8})$",
    refusals: &[(r"^9\d1$", "the gauge gave no data: it is off or unplugged"), (r"^9\d2$", "the gauge gave bad data")],
};
const MW: Family = Family::Pattern {
    reading: r"^(?<channel>\d) MW ?(?<value>[+-] *\d+\.\d+) *(?<unit>[A-Za-z]*)$",
    refusals: &[(r"^\d TO", "the multiplexer timed out: the gauge is off or unplugged")],
};
const COUNTER: Family = Family::Pattern {
    reading: r"^ *\d+,(?<value> *[+-]? *\d+(?:\.\d+)?) *, *(?<unit>[A-Za-z]*) *, *(?<channel>\d+)$",
    refusals: &[],
};
const GAGEMUX: Family = Family::Pattern {
    reading: r"^ *\d+,(?<value> *[+-]? *\d+(?:\.\d+)?) *, *NRM *, *(?<channel>\d+)$",
    refusals: &[(
        r", *(?:MIN|MAX|TIR) *,",
        "a minimum, maximum or range, not a present value; set the input to normal",
    )],
};
const OHAUS: Family = Family::Pattern {
    reading: r"^ *(?<value>-? *\d+(?:\.\d+)?) +(?<unit>[A-Za-z]+)(?: *\?|(?: *\? *| +)(?:G|N|NET))?(?: +\d\d:\d\d:\d\d)?$",
    refusals: &[(r"[ ?]P?T$", "a tare, not a reading"), (r"TOTAL$", "a total, not a reading")],
};
const SYLVAC: Family = Family::Pattern {
    reading: r"^(?<value>[+\- ] *\d+\.\d+)$",
    refusals: &[(r"^ERR\d", "the gauge reports an error"), (r"^SY", "the gauge's identification, not a reading")],
};
const A_AND_D: Family = Family::Pattern {
    reading: r"^(?:ST|US),(?:(?:GS|NT|[GN] ?),)?(?<value>[+-] *\d+(?:[.,]\d+)?) *(?<unit>[A-Za-z]*)$",
    refusals: &[
        (r"^OL", "the indicator is overloaded"),
        (r"^HD", "a held value, not a present one"),
        (r"^(?:..,)?(?:TR|PT|T ?,)", "a tare, not a reading"),
    ],
};
const MT_SICS: Family = Family::Pattern {
    reading: r"^S [SD] +(?<value>[+-]? *\d+(?:\.\d+)?) +(?<unit>\S+)$",
    refusals: &[
        (r"^S I", "the balance is busy"),
        (r"^S \+", "the balance is overloaded"),
        (r"^S -", "the balance is underloaded"),
        (r"^E[STL]", "the balance did not accept the request"),
    ],
};

pub(crate) const PRESETS: &[Preset] = &[
    plain("json", Family::Json),
    Preset { time: Some("Time"), ..plain("tasmota", Family::Json) },
    Preset { time: Some("timestamp"), ..plain("telegraf", Family::Telegraf) },
    Preset { time: Some("timestamp"), ..plain("line-protocol", Family::LineProtocol) },
    plain("number", Family::Number),
    plain("esphome", Family::Number),
    Preset { no_value: &HX711_LIMITS, ..plain("arduino", Family::Arduino) },
    plain("delimited", Family::Delimited),
    plain("pattern", Family::CustomPattern),
    Preset {
        baud: 2400,
        request: Some("{channel}"),
        shortest_poll: Duration::from_secs(1),
        watch_decimals: true,
        ..plain("mitutoyo", MITUTOYO)
    },
    Preset { request: Some("{channel}"), ..plain("mw", MW) },
    plain("counter", COUNTER),
    Preset { watch_decimals: true, ..plain("gagemux", GAGEMUX) },
    Preset {
        baud: 4800,
        framing: "7E2",
        dtr: Some(true),
        rts: Some(false),
        request: Some("?\r"),
        watch_decimals: true,
        ..plain("sylvac", SYLVAC)
    },
    Preset { request: Some("RW\r\n"), never_send: &["MZ", "MT", "Z", "T"], ..plain("a-and-d", A_AND_D) },
    Preset {
        baud: 2400,
        framing: "7E1",
        request: Some("Q\r\n"),
        never_send: &["R", "Z", "T", "PT", "CAL"],
        ..plain("a-and-d-balance", A_AND_D)
    },
    Preset { request: Some("IP\r\n"), never_send: &["Z", "T", "C"], is_headless: true, ..plain("ohaus", OHAUS) },
    Preset { request: Some("SI\r\n"), never_send: &["Z", "ZI", "T", "TI"], ..plain("mt-sics", MT_SICS) },
    plain("yaohua", Family::Yaohua),
    plain("yaohua-a9", Family::YaohuaChecked),
    plain("yaohua-a12", Family::YaohuaChecked),
    Preset { request: Some("#{channel}\r"), ..plain("adam", Family::Adam) },
    plain("modbus-rtu", Family::ModbusRtu),
    plain("modbus-tcp", Family::ModbusTcp),
];
