//! What a permeability report shows, and its AGS4 group.

use std::sync::LazyLock;

use lempung_soil::form::Choice;
use lempung_soil::permeability::{Method, Permeability};
use lempung_soil::quantity::Conductivity;
use lempung_soil::stored::Stored;
use lempung_soil::unit::Dimension;

use crate::ags_group::dictionary::Dictionary;
use crate::ags_group::row::Row;
use crate::datum::Show;
use crate::locale::Locale;
use crate::view::{Section, Table, View};

pub(super) fn view(mut view: View, found: &Permeability) -> View {
    let (locale, specimen) = (view.locale, &found.specimen);
    let method_label =
        |part: &str| found.method.map(|method| locale.text(&format!("permeability.{part}.{}", method.name())));
    if let Some(standard) = method_label("standard") {
        view.standard = standard;
    }
    let trials = Table::of(locale, &found.trials)
        .numbered("result.trials")
        .column("field.head", |trial| trial.head.in_unit("cm"))
        .column("permeability.gradient", |trial| trial.gradient.figures(3))
        .column("field.outflow", |trial| trial.outflow)
        .column("field.initial_head", |trial| trial.initial_head.in_unit("cm"))
        .column("field.final_head", |trial| trial.final_head.in_unit("cm"))
        .column("field.flow_time", |trial| trial.flow_time.in_unit("s").decimals(1))
        .column("field.temperature", |trial| trial.temperature)
        .column("permeability.uncorrected_permeability", |trial| trial.uncorrected_permeability.figures(3))
        .column("permeability.viscosity_ratio", |trial| trial.viscosity_ratio.decimals(3))
        .column("permeability.permeability", |trial| trial.permeability.figures(3));
    let specimen = Section::new(locale, "specimen", "permeability.before")
        .fact("field.diameter", specimen.diameter)
        .fact("field.height", specimen.height)
        .fact("field.area", specimen.area.in_unit("cm²"))
        .fact("field.water_content", specimen.state.water_content)
        .fact("field.bulk_density", specimen.state.bulk_density)
        .fact("field.dry_density", specimen.state.dry_density)
        .fact("field.specific_gravity", specimen.specific_gravity)
        .fact("field.void_ratio", specimen.state.void_ratio.decimals(3))
        .fact("field.saturation", specimen.state.saturation.decimals(1));
    let method = Section::method(locale)
        .fact("permeability.flow_length", found.flow_length)
        .fact("field.standpipe_area", found.standpipe_area.in_unit("cm²"))
        .paragraph(method_label("formula").unwrap_or_default())
        .paragraph("permeability.correction");
    view.headline("permeability.permeability", found.permeability)
        .headline("permeability.uncorrected_permeability", found.uncorrected_permeability)
        .section(Section::results(locale).table(trials))
        .section(specimen)
        .section(method)
}

const HEADINGS: &str = "
    PTST LOCA_ID   ID
    PTST SAMP_TOP  2DP  m
    PTST SAMP_REF  X
    PTST SAMP_TYPE PA
    PTST SAMP_ID   ID
    PTST SPEC_REF  X
    PTST SPEC_DPTH 2DP  m
    PTST PTST_TESN X
    PTST PTST_DIAM 2DP  mm
    PTST PTST_LEN  2DP  mm
    PTST PTST_MC   X    %
    PTST PTST_BDEN 2DP  Mg/m3
    PTST PTST_DDEN 2DP  Mg/m3
    PTST PTST_VOID 3DP
    PTST PTST_K    1SCI m/s
    PTST PTST_HYGR 0DP
    PTST PTST_ISAT 2SF  %
    PTST PTST_PDEN XN   Mg/m3
    PTST PTST_TYPE PA
    PTST PTST_CELL PA
    PTST PTST_REM  X
    PTST PTST_METH X
    PTST PTST_LAB  X
    PTST PTST_CRED X
    PTST TEST_STAT X
    PTST PTST_TEMP 1DP  DegC
";

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(|| {
    let units = [
        ("DegC", "degree Celsius", Dimension::Temperature, 1.0),
        ("m/s", "metres per second", Dimension::Conductivity, 1.0),
    ];
    let abbreviations = &[
        ("PTST_CELL", "CHP", "Constant head permeameter"),
        ("PTST_CELL", "FHP", "Falling head permeameter"),
        ("PTST_TYPE", "CONSTANT HEAD", "Constant head"),
        ("PTST_TYPE", "FALLING HEAD", "Falling head"),
    ];
    Dictionary::new(HEADINGS, &units, abbreviations)
});

/// One row, with the mean of the trials.
pub(super) fn ags(results: Stored) -> Vec<Row> {
    let Some(method) = results.text("method").and_then(Method::from_name) else { return Vec::new() };
    let (test, cell) = match method {
        Method::ConstantHead => ("CONSTANT HEAD", "CHP"),
        Method::FallingHead => ("FALLING HEAD", "FHP"),
    };
    let (specimen, k) = (results.part("specimen"), |name| results.get::<Conductivity>(name).map(|k| k.figures(3)));
    // `PTST_HYGR` has no decimals, and a sand is often tested at a gradient below 1.
    let row = Row::in_dictionary(&DICTIONARY, "PTST")
        .key("PTST_TESN", 1)
        .text("PTST_TYPE", test)
        .text("PTST_CELL", cell)
        .text("PTST_METH", Locale::english().text(&format!("permeability.standard.{}", method.name())))
        .result("PTST_DIAM", specimen, "diameter")
        .result("PTST_LEN", specimen, "height")
        .state("PTST_MC", specimen)
        .result("PTST_VOID", specimen, "void_ratio")
        .result("PTST_ISAT", specimen, "saturation")
        .particle_density(specimen)
        .result("PTST_K", results, "permeability")
        .number("PTST_HYGR", results.get::<f64>("gradient").filter(|&gradient| gradient >= 0.5))
        .result("PTST_TEMP", results, "temperature")
        .aside("PTST_K is corrected to 20 °C", k("permeability"))
        .aside("Permeability at the test's temperature", k("uncorrected_permeability"))
        .aside("Hydraulic gradient", results.get::<f64>("gradient").map(|gradient| gradient.figures(3)));
    vec![row]
}

#[cfg(test)]
mod tests {
    use lempung_soil::analysis::to_json;

    use super::*;

    /// The worksheet's 6.25 × 10⁻⁵ cm/s comes from a factor rounded to 0.87; with 0.869 it is 6.24.
    #[test]
    fn the_group_has_k_at_twenty_degrees_in_metres_a_second() {
        let file = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/permeability-falling-head/sheet.toml");
        let results = to_json(&lempung_soil::analyze(&lempung_sheet::read_file(file.as_ref()).unwrap()).results);
        let row = ags(Stored(&results)).remove(0);
        let cells = ["PTST_K", "PTST_TEMP", "PTST_TYPE", "PTST_LEN"].map(|name| row.line.cells[name].as_str());
        assert_eq!((cells, row.fault.as_deref()), (["6.2E-7", "26.0", "FALLING HEAD", "63.70"], None));
    }
}
