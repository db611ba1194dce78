//! The programmes that every laboratory starts with.

use std::sync::LazyLock;

use serde::Deserialize;

use crate::model::Programme;

/// Each is named by the key of its label.
pub(super) fn standard() -> Vec<Programme> {
    #[derive(Deserialize)]
    struct File {
        programme: Vec<Programme>,
    }
    // A test checks that the file can be read.
    toml::from_str::<File>(include_str!("programmes.toml")).map(|file| file.programme).unwrap_or_default()
}

/// The keys of their labels, under `[programme]`.
pub(crate) fn standard_names() -> &'static [String] {
    static NAMES: LazyLock<Vec<String>> = LazyLock::new(|| standard().into_iter().map(|each| each.name).collect());
    &NAMES
}

#[cfg(test)]
mod tests {
    use lempung_soil::kind::KINDS;

    use super::*;
    use crate::services::running::validate;

    #[test]
    fn every_kind_that_runs_on_a_rig_has_a_sound_standard_programme() {
        let standard = standard();
        for each in &standard {
            assert_eq!(validate::programme(&each.test, &each.stages, &each.until), Ok(()), "{}", each.name);
            assert!(
                lempung_reporter::Locale::default().label(&format!("programme.{}", each.name)).is_some(),
                "{}",
                each.name
            );
        }
        for kind in KINDS.iter().filter(|kind| !kind.phases.is_empty()) {
            assert!(standard.iter().any(|each| each.test == kind.id), "{}", kind.id);
        }
    }
}
