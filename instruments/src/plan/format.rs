//! One source's format: its syntax, and the roles of its fields.

use jiff::fmt::temporal::DateTimeParser;

use super::{keys, refuse_set};
use crate::config::{ConfigError, SourceConfig, TimeUnit};
use crate::decode::{ClockField, Family, Format, Meaning, Pattern, Preset, SKIPPED, SignalField, Syntax};

/// `None` for Modbus, whose fields come from its registers.
pub(super) fn resolve(config: &SourceConfig, preset: &Preset) -> Result<Option<Format>, ConfigError> {
    let family = preset.family;
    let foreign = format!("does not apply to format \"{}\"", preset.name);
    let misplaced = [
        ("columns", config.columns.is_some() && !matches!(family, Family::Arduino | Family::Delimited)),
        ("delimiter", config.delimiter.is_some() && family != Family::Delimited),
        ("pattern", config.pattern.is_some() && family != Family::CustomPattern),
        ("digit_order", config.digit_order.is_some() && family != Family::Yaohua),
        ("decimals", config.decimals.is_some() && !preset.watch_decimals),
    ];
    refuse_set(&misplaced, &foreign)?;
    let Some(syntax) = syntax(config, preset)? else {
        let roles =
            keys!(config, device, sequence, time, uptime, time_unit, time_zone, signal, signal_start, signal_end);
        return refuse_set(roles, &foreign).map(|()| None);
    };
    let meaning = Meaning {
        device: config.device.clone(),
        sequence: config.sequence.clone(),
        clock: clock(config, preset)?,
        signal: signal(config)?,
        no_value: config.no_value.clone().unwrap_or_else(|| preset.no_value.to_vec()),
    };
    check_roles(&meaning, &syntax)?;
    let decimals = preset.watch_decimals.then(|| config.decimals.clone().unwrap_or_default());
    Ok(Some(Format { syntax, meaning, decimals }))
}

fn syntax(config: &SourceConfig, preset: &Preset) -> Result<Option<Syntax>, ConfigError> {
    let bad_pattern = |error| ConfigError::new("pattern", format!("is not a regular expression: {error}"));
    Ok(Some(match preset.family {
        Family::ModbusRtu | Family::ModbusTcp => return Ok(None),
        Family::Json => Syntax::Json,
        Family::Telegraf => Syntax::Telegraf,
        Family::LineProtocol => Syntax::LineProtocol,
        Family::Number => Syntax::Number,
        Family::Adam => Syntax::Adam,
        Family::Arduino => Syntax::Arduino { columns: columns(config)? },
        Family::Delimited => {
            let delimiter = config.delimiter.clone().unwrap_or_else(|| ",".to_owned());
            if delimiter.is_empty() || delimiter.contains(|c: char| c.is_ascii_digit() || ".-\r\n".contains(c)) {
                return Err(ConfigError::new(
                    "delimiter",
                    "cannot separate numbers; use \",\", \";\", \"\\t\" or \" \"",
                ));
            }
            Syntax::Delimited { delimiter, columns: columns(config)? }
        }
        Family::Pattern { reading, refusals } => {
            Syntax::Pattern(Pattern::preset(reading, refusals, preset.is_headless).map_err(bad_pattern)?)
        }
        Family::CustomPattern => {
            let pattern = Pattern::custom(config.pattern.as_deref().unwrap_or_default()).map_err(bad_pattern)?;
            if pattern.names().next().is_none() {
                let mend = r"needs a named group for each field, as pattern = 'Load: (?<load>\S+) kN'";
                return Err(ConfigError::new("pattern", mend));
            }
            Syntax::Pattern(pattern)
        }
        Family::YaohuaChecked => Syntax::Yaohua(None),
        Family::Yaohua => Syntax::Yaohua(Some(config.digit_order.ok_or_else(|| {
            let mend = "is needed, since =000.3000 is 3.000 \"reversed\" but 0.3 \"forward\"; compare with the display";
            ConfigError::new("digit_order", mend)
        })?)),
    }))
}

fn columns(config: &SourceConfig) -> Result<Vec<String>, ConfigError> {
    let columns = config.columns.clone().unwrap_or_default();
    let is_repeated = |name: &String| name != SKIPPED && columns.iter().filter(|other| *other == name).count() > 1;
    if columns.iter().any(|name| name.is_empty() || is_repeated(name)) {
        return Err(ConfigError::new("columns", "give each column a name of its own, or \"_\" to skip it"));
    }
    Ok(columns)
}

fn clock(config: &SourceConfig, preset: &Preset) -> Result<Option<ClockField>, ConfigError> {
    if let Some(name) = config.uptime.clone() {
        refuse_set(keys!(config, time, time_zone), "cannot be combined with `uptime`")?;
        return Ok(Some(ClockField::Uptime { name, unit: config.time_unit.unwrap_or(TimeUnit::Ms) }));
    }
    let zone = config.time_zone.as_deref().map(|zone| DateTimeParser::new().parse_time_zone(zone)).transpose();
    let mend = "is not a time zone; use a name such as \"Asia/Jakarta\", or an offset such as \"+01:00\"";
    let zone = zone.map_err(|_| ConfigError::new("time_zone", mend))?;
    // Tasmota's time is local, and of no use without its zone.
    let own = preset.time.filter(|_| preset.family != Family::Json || zone.is_some());
    let Some(name) = config.time.as_deref().or(own) else {
        refuse_set(
            keys!(config, time_unit, time_zone),
            "has no effect unless `time` names the field that holds the time",
        )?;
        return Ok(None);
    };
    Ok(Some(ClockField::Calendar {
        name: name.to_owned(),
        unit: config.time_unit,
        zone,
        required: config.time.is_some(),
    }))
}

fn signal(config: &SourceConfig) -> Result<Option<SignalField>, ConfigError> {
    let Some(name) = config.signal.clone() else {
        refuse_set(keys!(config, signal_start, signal_end), "has no effect unless `signal` names a field")?;
        return Ok(None);
    };
    let start = config.signal_start.clone().unwrap_or_else(|| "start".to_owned());
    let end = config.signal_end.clone().unwrap_or_else(|| "end".to_owned());
    if start.eq_ignore_ascii_case(&end) {
        return Err(ConfigError::new("signal_end", "is the same as `signal_start`; give each its own text"));
    }
    Ok(Some(SignalField { name, start, end }))
}

fn check_roles(meaning: &Meaning, syntax: &Syntax) -> Result<(), ConfigError> {
    for (key, name) in meaning.roles() {
        if let Some(names) = syntax.names().filter(|names| !names.contains(name)) {
            return Err(ConfigError::new(
                key,
                format!("the format has no field \"{name}\", only {}", names.join(", ")),
            ));
        }
        if let Some((other, _)) = meaning.roles().find(|&(other, field)| other != key && field == name) {
            return Err(ConfigError::new(other, format!("names the same field as `{key}`; keep one of them")));
        }
    }
    Ok(())
}
