//! CBR, triaxial and unconfined compression, and direct shear.

use lempung_soil::quantity::{Angle, Duration, Length, Mass, Percent, Pressure};
use lempung_soil::stored::Stored;

use crate::ags_group::row::Row;
use crate::locale::Locale;

pub(in crate::views) fn cbr(results: Stored) -> Vec<Row> {
    let settings = results.part("settings");
    let general = Row::of("CBRG")
        .aside("Design CBR", results.get::<Percent>("design_cbr"))
        .aside("Surcharge", settings.get::<Mass>("surcharge"));
    let moulds = (1..).zip(results.list("specimens")).map(|(number, mould)| {
        let soaked = settings.flag("soaked").map(|is_soaked| if is_soaked { "Soaked" } else { "Not soaked" });
        let soaking = mould.get::<Duration>("soak_time").map(|time| format!("Soaked for {:.0} h", time.to_hours()));
        Row::of("CBRT")
            .key("CBRT_TESN", number)
            .result("CBRT_TOP", mould, "governing_cbr")
            .result("CBRT_BASE", mould.part("bottom"), "governing_cbr")
            .state("CBRT_IMC", mould)
            .maybe("CBRT_SKDT", soaking.as_deref().or(soaked))
            .result("CBRT_SWEL", mould, "rise")
            .aside("Mould", mould.text("id"))
            .aside("Blows per layer", mould.get::<f64>("blows").map(|blows| blows.to_string()))
            .aside("CBR of the mould", mould.get::<Percent>("cbr"))
    });
    [general].into_iter().chain(moulds).collect()
}

pub(in crate::views) fn triaxial_uu(results: Stored) -> Vec<Row> {
    let general = Row::of("TRIG").text("TRIG_TYPE", triaxial_type("UU", results));
    triaxial(general, results, |specimen, shear, name| total_stress(specimen, shear).key("TRIT_TESN", name))
}

pub(in crate::views) fn triaxial_cu(results: Stored) -> Vec<Row> {
    let stage = |specimen, shear, name| effective_stress(specimen, shear).key("TRET_TESN", name);
    triaxial(effective_envelope("CU", results), results, stage)
}

pub(in crate::views) fn triaxial_cd(results: Stored) -> Vec<Row> {
    triaxial(effective_envelope("CD", results), results, |specimen, shear, name| {
        effective_stress(specimen, shear).key("TRET_TESN", name).result("TRET_STV", shear, "failure_volumetric_strain")
    })
}

/// `stage_row` is given a specimen, one of its stages of shear, and that stage's name.
fn triaxial<'a>(
    general: Row,
    results: Stored<'a>,
    stage_row: impl Fn(Stored<'a>, Stored<'a>, String) -> Row,
) -> Vec<Row> {
    let total = results.part("total");
    let general = general
        .aside("Cohesion in total stress", total.get::<Pressure>("cohesion"))
        .aside("Friction angle in total stress", total.get::<Angle>("friction_angle"));
    let mut rows = vec![general];
    for (number, specimen) in (1..).zip(results.list("specimens")) {
        let stages = stages(specimen);
        for (stage, &shear) in (1..).zip(&stages) {
            let name = if stages.len() > 1 { format!("{number}.{stage}") } else { format!("{number}") };
            rows.push(identified(stage_row(specimen, shear, name), specimen));
        }
    }
    rows
}

/// A single stage's results stand among the specimen's own.
fn stages(specimen: Stored) -> Vec<Stored> {
    let is_sheared =
        specimen.get::<Percent>("seating").is_some() || specimen.get::<Pressure>("failure_deviator").is_some();
    if is_sheared && !specimen.has("stages") { vec![specimen] } else { specimen.list("stages") }
}

fn triaxial_type(code: &str, results: Stored) -> String {
    let is_multistage = results.list("specimens").into_iter().any(|specimen| stages(specimen).len() > 1);
    format!("{code}{}", if is_multistage { "M" } else { "" })
}

fn effective_envelope(code: &str, results: Stored) -> Row {
    Row::of("TREG")
        .text("TREG_TYPE", triaxial_type(code, results))
        .result("TREG_COH", results.part("effective"), "cohesion")
        .result("TREG_PHI", results.part("effective"), "friction_angle")
        .maybe(
            "TREG_FCR",
            results.part("settings").text("failure").map(|criterion| Locale::english().choice(criterion)),
        )
}

fn total_stress(specimen: Stored, shear: Stored) -> Row {
    Row::of("TRIT")
        .result("TRIT_SDIA", specimen, "diameter")
        .result("TRIT_SLEN", specimen, "height")
        .state("TRIT_IMC", specimen)
        .result("TRIT_FMC", specimen, "final_water_content")
        .result("TRIT_CELL", shear, "cell_pressure")
        .result("TRIT_DEVF", shear, "failure_deviator")
        .result("TRIT_STRN", shear, "failure_strain")
        .result("TRIT_CU", shear, "undrained_strength")
        .result("TRIT_RATE", shear, "rate")
}

fn effective_stress(specimen: Stored, shear: Stored) -> Row {
    let pressure = |name| shear.get::<Pressure>(name);
    let at_failure = pressure("failure_effective_minor_stress");
    let at_start = at_failure.map(|stress| stress + pressure("failure_excess_pore_pressure").unwrap_or_default());
    // The format wants pore pressures as the gauge reads them, back pressure and all.
    let pore_pressure = |effective: Option<Pressure>| Some(pressure("cell_pressure")? - effective?);
    Row::of("TRET")
        .result("TRET_SDIA", specimen, "diameter")
        .result("TRET_LEN", specimen, "height")
        .state("TRET_IMC", specimen)
        .result("TRET_FMC", specimen, "final_water_content")
        .number("TRET_CONP", at_start)
        .result("TRET_CELL", shear, "cell_pressure")
        .number("TRET_PWPI", pore_pressure(at_start))
        .result("TRET_STRR", shear, "rate")
        .result("TRET_STRN", shear, "failure_strain")
        .result("TRET_DEVF", shear, "failure_deviator")
        .number("TRET_PWPF", pore_pressure(at_failure))
        .result("TRET_BACK", shear, "back_pressure")
        .result("TRET_BVAL", specimen, "b_value")
        .result("TRET_MEMB", shear, "failure_membrane_correction")
        .result("TRET_FILC", shear, "failure_filter_correction")
        .result("TRET_IVR", specimen, "void_ratio")
        .result("TRET_SATR", specimen, "saturation")
        .result("TRET_CU", shear, "undrained_strength")
        .result("TRET_E50", shear, "e50")
}

/// The dictionary's list of modes of failure has none of ours, so the mode is a remark.
fn identified(row: Row, specimen: Stored) -> Row {
    let mode = specimen.text("failure_mode").map(|mode| Locale::english().choice(mode));
    row.aside("Specimen", specimen.text("id")).aside("Mode of failure", mode)
}

pub(in crate::views) fn unconfined(results: Stored) -> Vec<Row> {
    let cylinders = (1..).zip(results.list("specimens")).map(|(number, specimen)| {
        let shear = specimen.list("stages").first().copied().unwrap_or(specimen);
        let row = Row { specimen: Some(number), ..Row::of("LUCT") }
            .maybe("LUCT_TYPE", (specimen.flag("remoulded") == Some(true)).then_some("REMOULDED"))
            .result("LUCT_DIA", specimen, "diameter")
            .result("LUCT_SLEN", specimen, "height")
            .state("LUCT_IWC", specimen)
            .result("LUCT_RATE", shear, "rate")
            .result("LUCT_UCS", specimen, "strength")
            .result("LUCT_STRA", shear, "failure_strain");
        identified(row, specimen)
    });
    cylinders.collect()
}

pub(in crate::views) fn direct_shear(results: Stored) -> Vec<Row> {
    let general = Row::of("SHBG")
        .result("SHBG_PCOH", results, "cohesion")
        .result("SHBG_PHI", results, "friction_angle")
        .result("SHBG_RCOH", results.part("residual"), "cohesion")
        .result("SHBG_RPHI", results.part("residual"), "friction_angle");
    let specimens = (1..).zip(results.list("specimens")).map(|(number, specimen)| {
        // With the area corrected, the stress at a curve's peak is no longer the one that was applied.
        let is_corrected =
            results.flag("area_correction") == Some(true) && specimen.get::<Length>("peak_displacement").is_some();
        Row::of("SHBT")
            .key("SHBT_TESN", number)
            .state("SHBT_MCI", specimen)
            .number("SHBT_NORM", specimen.get::<Pressure>("normal_stress").filter(|_| !is_corrected))
            .result("SHBT_DISP", specimen, "rate")
            .result("SHBT_PEAK", specimen, "peak_stress")
            .result("SHBT_RES", specimen, "residual_stress")
            .result("SHBT_PDIS", specimen, "peak_displacement")
            .particle_density(results)
            .result("SHBT_IVR", specimen, "void_ratio")
            .result("SHBT_HGT", specimen, "height")
            .result("SHBT_PVST", specimen, "normal_stress")
            .result("SHBT_RVST", specimen, "residual_normal_stress")
            .aside("Specimen", specimen.text("id"))
    });
    [general].into_iter().chain(specimens).collect()
}
