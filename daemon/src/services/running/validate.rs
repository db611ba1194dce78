//! Refuses a plan that could not be carried out, before any specimen is spent on it.

use lempung_soil::kind::Phase;
use lempung_soil::quantity::Quantity;
use lempung_soil::{Kind, Sheet};
use serde_json::Value as Json;

use crate::config::{Config, Rig};
use crate::model::{Refusal, RunPlan, Specimen, StagePlan, Until, Written, column_of, specimen};
use crate::worker::reading::check_rows;

const MOST_STAGES: usize = 500;

pub(super) fn sheet(document: &Json) -> Result<Sheet, Refusal> {
    let sheet = lempung_sheet::from_json(document)
        .and_then(|sheet| lempung_sheet::check_size(&sheet).map(|()| sheet))
        .map_err(|error| Refusal::invalid(error.key_path(), error.message()).under("sheet"))?;
    check_rows(&sheet).map_err(|unread| Refusal::invalid("sheet", unread.message))?;
    Ok(sheet)
}

pub(super) fn rig<'a>(config: &'a Config, id: &str) -> Result<&'a Rig, Refusal> {
    config.rig(id).ok_or_else(|| {
        let known: Vec<_> = config.rigs.iter().map(|rig| rig.id.as_str()).collect();
        Refusal::invalid("rig", format!("there is no rig \"{id}\"; the rigs are {}", known.join(", ")))
    })
}

/// Checks what can be checked of some stages without a rig or a sheet.
pub(crate) fn programme(test: &str, stages: &[StagePlan], usual: &Until) -> Result<(), Refusal> {
    let kind = lempung_sheet::kind_named(test).map_err(|error| Refusal::invalid("test", error.message()))?;
    if stages.is_empty() || stages.len() > MOST_STAGES {
        return Err(Refusal::invalid("stages", format!("give from 1 to {MOST_STAGES} stages")));
    }
    each_stage(kind, stages, usual, |stage, phase| settings(stage, kind, phase), rule)
}

pub(super) fn run(plan: &RunPlan, sheet: &Sheet, config: &Config) -> Result<(), Refusal> {
    let rig = rig(config, &plan.rig)?;
    fits_sheet(plan, sheet)?;
    programme(sheet.kind.id, &plan.stages, &plan.until)?;
    let specimen = Specimen::of(sheet, plan.specimen);
    let fits = |stage: &StagePlan, phase: &Phase| fits_rig(stage, sheet.kind, phase, rig);
    each_stage(sheet.kind, &plan.stages, &plan.until, fits, |until, _| can_be_watched(until, &specimen, rig))
}

fn each_stage(
    kind: &Kind,
    stages: &[StagePlan],
    usual: &Until,
    check_stage: impl Fn(&StagePlan, &Phase) -> Result<(), Refusal>,
    check_rule: impl Fn(&Until, &Phase) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    for (index, stage) in stages.iter().enumerate() {
        let in_stage = |refusal: Refusal| refusal.under(index).under("stages");
        let phase = kind.phase(&stage.phase).ok_or_else(|| {
            let known: Vec<_> = kind.phases.iter().map(|phase| phase.name).collect();
            in_stage(Refusal::invalid("phase", format!("a {} test has the phases: {}", kind.id, known.join(", "))))
        })?;
        check_stage(stage, phase).map_err(in_stage)?;
        match &stage.until {
            Some(own) => check_rule(own, phase).map_err(|refusal| in_stage(refusal.under("until")))?,
            None => check_rule(usual, phase).map_err(|refusal| refusal.under("until"))?,
        }
    }
    Ok(())
}

/// Checks that the sheet has the run's specimen, with room for its readings.
pub(super) fn fits_sheet(plan: &RunPlan, sheet: &Sheet) -> Result<(), Refusal> {
    let Some(record) = specimen::record(&sheet.root, plan.specimen) else {
        return Err(Refusal::invalid(
            "specimen",
            format!("the sheet has no specimen {}; they count from 0", plan.specimen),
        ));
    };
    let mut tables = plan.stages.iter().filter_map(|stage| sheet.kind.phase(&stage.phase)).map(|phase| phase.table);
    match tables.find(|table| record.value(table).is_some()) {
        Some(table) => {
            Err(Refusal::invalid("specimen", format!("the rig will supply \"{table}\"; leave it out of the sheet")))
        }
        None => Ok(()),
    }
}

fn settings(stage: &StagePlan, kind: &Kind, phase: &Phase) -> Result<(), Refusal> {
    let mut settable = specimen::columns(kind, phase.table);
    settable.retain(|(key, _)| !["time", "step", "void ratio", phase.lead].contains(key));
    for (name, text) in &stage.set {
        let refuse = |message: String| Err(Refusal::invalid(name, message).under("set"));
        let Some((_, dimension)) = settable.iter().find(|(key, _)| *key == column_of(name)) else {
            let known: Vec<_> = settable.iter().map(|(key, _)| *key).collect();
            return refuse(format!("this phase can set only: {}", known.join(", ")));
        };
        match dimension.parse(text) {
            Ok(value) if value < 0.0 => return refuse("it cannot be negative".to_owned()),
            Ok(_) => {}
            Err(error) => return refuse(error.to_string()),
        }
    }
    match stage.begin.change() {
        Some((_, by)) if by <= 0.0 => Err(Refusal::invalid("begin", "the change must be more than zero")),
        _ => Ok(()),
    }
}

/// Whether its stages must say what load they apply, unless their rig measures it.
pub(crate) fn takes_dead_load(kind: &Kind, phase: &Phase) -> bool {
    specimen::columns(kind, phase.table).iter().any(|(key, _)| *key == "pressure") && phase.name != "consolidation"
}

fn fits_rig(stage: &StagePlan, kind: &Kind, phase: &Phase, rig: &Rig) -> Result<(), Refusal> {
    if phase.rig != rig.kind {
        return Err(Refusal::invalid(
            "phase",
            format!("it needs a {} rig, but {} is of kind {}", phase.rig, rig.id, rig.kind),
        ));
    }
    let columns = specimen::columns(kind, phase.table);
    if takes_dead_load(kind, phase) && stage.dead_load().is_none() && rig.channel("pressure").is_none() {
        return Err(Refusal::invalid("set", "say what load this stage applies, like {\"pressure\": \"50 kPa\"}"));
    }
    needs_channel(rig, phase.lead, "phase")?;
    for (column, dimension) in &columns {
        let mut gauges = rig.channel(column).into_iter().flat_map(|channel| &channel.gauges);
        if let Some(error) = gauges.find_map(|gauge| dimension.unit(&gauge.unit).err()) {
            return Err(Refusal::invalid(
                "phase",
                format!("mend the unit of {} {column} in the configuration: {error}", rig.id),
            ));
        }
    }
    stage.begin.change().map_or(Ok(()), |(channel, _)| needs_channel(rig, channel, "begin"))
}

/// The limits that a rule gives, by key and in base units.
fn limits(until: &Until) -> impl Iterator<Item = (&'static str, f64)> {
    fn size<Q: Quantity>(limit: &Option<Written<Q>>) -> Option<f64> {
        limit.as_ref().map(|limit| limit.value.base())
    }
    let limits = [
        ("elapsed", size(&until.elapsed)),
        ("rate", size(&until.rate)),
        ("rate_over", size(&until.rate_over)),
        ("travel", size(&until.travel)),
        ("strain", size(&until.strain)),
        ("drop", size(&until.drop)),
        ("past_peak", size(&until.past_peak)),
        ("at_least", size(&until.at_least)),
    ];
    limits.into_iter().filter_map(|(key, limit)| Some((key, limit?)))
}

fn rule(until: &Until, phase: &Phase) -> Result<(), Refusal> {
    let is_movement = specimen::dimension_of(phase.rig, phase.lead) == Some(lempung_soil::unit::Dimension::Length);
    limits(until).try_for_each(|(key, limit)| match key {
        _ if limit <= 0.0 => Err(Refusal::invalid(key, "it must be more than zero")),
        "rate" | "travel" | "strain" | "past_peak" if !is_movement => {
            Err(Refusal::invalid(key, format!("this phase watches {}, which is not a movement", phase.lead)))
        }
        _ => Ok(()),
    })
}

fn can_be_watched(until: &Until, specimen: &Specimen, rig: &Rig) -> Result<(), Refusal> {
    limits(until).try_for_each(|(key, _)| match key {
        "strain" | "past_peak" if specimen.height.is_none() => {
            Err(Refusal::invalid(key, "give the specimen's height in the sheet"))
        }
        "drop" | "past_peak" => needs_channel(rig, "load", key),
        _ => Ok(()),
    })
}

fn needs_channel(rig: &Rig, column: &str, key: &str) -> Result<(), Refusal> {
    let name = column.replace(' ', "_");
    let missing =
        || Refusal::invalid(key, format!("{} has no channel \"{name}\"; add it to the configuration", rig.id));
    rig.channel(column).map(drop).ok_or_else(missing)
}
