//! A bundle comes from a stranger. However it is damaged, checking it ends with a verdict, and never vouches for it.

#[path = "../../fuzz/archives.rs"]
mod archives;
#[path = "../../fuzz/mutation.rs"]
pub(super) mod mutation;

use lempung_daemon::audit::verify_bundle;

use self::archives::{packed, unpacked};
use self::mutation::fuzz;
use crate::support::in_project;

#[test]
fn a_bundle_with_one_file_damaged_or_damaged_as_a_whole() {
    let read = |name| std::fs::read(in_project("tests/releases/0.1.0").join(name)).unwrap();
    let whole = ["bundle-3.zip", "bundle-4.zip"].map(read);
    let bundles = whole.each_ref().map(|bundle| unpacked(bundle));
    let parts: Vec<_> = bundles.iter().flat_map(|bundle| (0..bundle.len()).map(move |part| (bundle, part))).collect();
    let seeds: Vec<_> = parts.iter().map(|(bundle, part)| bundle[*part].1.clone()).chain(whole.clone()).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    fuzz("bundles", 30, &seeds, |index, bytes| {
        let repacked = parts.get(index).map(|(bundle, part)| packed(bundle, *part, bytes));
        std::fs::write(&file, repacked.as_deref().unwrap_or(bytes)).unwrap();
        let is_vouched_for = verify_bundle(file.path(), None).is_ok_and(|verdict| verdict.faults.is_empty());
        // The archive itself has bytes that mean nothing, such as its dates.
        assert!(!is_vouched_for || repacked.is_none() || bytes == seeds[index]);
    });
}
