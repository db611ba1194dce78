//! Consolidation and swell: CONG and CONS.

use lempung_soil::form::Choice;
use lempung_soil::quantity::{Length, Percent, Pressure};
use lempung_soil::stored::Stored;
use lempung_soil::swell::form::Method;

use crate::ags_group::row::Row;
use crate::datum::Show;

pub(in crate::views) fn consolidation(results: Stored) -> Vec<Row> {
    let figures = |name| results.get::<f64>(name).map(|value| value.figures(3));
    let general = Row::of("CONG")
        .text("CONG_TYPE", "OEDOMETER")
        .aside("Preconsolidation pressure", results.part("preconsolidation").get::<Pressure>("adopted"))
        .aside("Compression index", figures("compression_index"))
        .aside("Recompression index", figures("recompression_index"))
        .aside("Swelling index", figures("swelling_index"))
        .aside("OCR", figures("ocr"));
    rows(general, results)
}

pub(in crate::views) fn swell(results: Stored) -> Vec<Row> {
    // A report's heave is a share of the height just before flooding, and the format's of the original height.
    let heights = results.get::<Length>("height_before_flooding").zip(results.part("specimen").get::<Length>("height"));
    let settlement = results.get::<Percent>("settlement_on_wetting");
    let on_wetting = settlement.map(|settlement| -settlement).or(results.get("heave"));
    let height_change = on_wetting.zip(heights).map(|(change, (before, first))| change * (before / first));
    // Method C holds the height, so its heave is read off a line and is not a change that was seen.
    let is_held = results.text("method") == Some(Method::C.name());
    let general = Row::of("CONG")
        .text("CONG_TYPE", if is_held { "SWELLPRESS" } else { "SWELL" })
        .result("CONG_SPRS", results, "swell_pressure")
        .number("CONG_SATH", height_change.filter(|_| !is_held))
        .aside("Flooded under", results.get::<Pressure>("flooding_pressure"))
        .aside("Heave over the height before flooding", on_wetting)
        .aside("Swell pressure before correction", results.get::<Pressure>("uncorrected_swell_pressure"));
    rows(general, results)
}

fn rows(general: Row, results: Stored) -> Vec<Row> {
    let (specimen, steps) = (results.part("specimen"), results.list("steps"));
    let initial = specimen.part("initial");
    let general = general
        .result("CONG_SDIA", specimen, "diameter")
        .result("CONG_HIGT", specimen, "height")
        .state("CONG_MCI", initial)
        .result("CONG_MCF", specimen.part("final"), "water_content")
        .particle_density(specimen)
        .result("CONG_SATR", initial, "saturation")
        .result("CONG_IVR", initial, "void_ratio");
    let before = [initial].into_iter().chain(steps.iter().copied());
    let steps = (1..).zip(steps.iter().zip(before)).map(|(number, (&step, before))| {
        Row::of("CONS")
            .key("CONS_INCN", number)
            .result("CONS_IVR", before, "void_ratio")
            .result("CONS_INCF", step, "pressure")
            .result("CONS_INCE", step, "void_ratio")
            .result("CONS_INMV", step, "mv")
            .number("CONS_INSC", step.get("secondary_strain").map(Percent::to_fraction))
            .result("CONS_CVRT", step.part("root_time"), "cv")
            .result("CONS_CVLG", step.part("log_time"), "cv")
    });
    [general].into_iter().chain(steps).collect()
}
