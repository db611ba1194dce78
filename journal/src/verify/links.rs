//! Each link against the one before it, and each row against its link.

use rusqlite::types::ValueRef;

use super::{Check, Part};
use crate::Result;
use crate::chain::{self, Chained, Hash, Link};

/// Rows and links that do not match. They are held until the end, when a row that has only moved can be told apart.
#[derive(Default)]
struct Mismatches {
    /// Each link whose row is not as it was, and what has become of that.
    links: Vec<(Link, &'static str)>,
    /// The digest of each such row, with its label if it has no link.
    rows: Vec<(Hash, Option<String>)>,
}

/// Gives the last link that it has checked, unless that is the chain's last.
pub(super) fn check(check: &mut Check, part: Part) -> Result<Option<i64>> {
    let mut mismatches = Mismatches::default();
    let outcome = walk(check, part, &mut mismatches).and_then(|next| {
        let format = check.format;
        let mut kinds = Chained::ALL.into_iter().filter(|kind| next.is_none() && kind.is_in(format));
        kinds.try_for_each(|kind| mismatches.add_unlinked(check, kind)).map(|()| next)
    });
    mismatches.report(check);
    outcome
}

fn walk(check: &mut Check, part: Part, mismatches: &mut Mismatches) -> Result<Option<i64>> {
    let (snapshot, mut bytes) = (check.snapshot, 0);
    let mut before = Link::numbered(snapshot, part.after)?;
    for link in snapshot.prepare("SELECT * FROM chain WHERE id > ? ORDER BY id")?.query_map([part.after], Link::of)? {
        let (link, (last_id, last_hash)) = (link?, before.as_ref().map(Link::end).unwrap_or_default());
        if bytes >= part.bytes {
            return Ok(Some(last_id));
        }
        if link.id.checked_sub(1) != Some(last_id) {
            let last_label = before.as_ref().map_or("the start", |before| &before.label);
            check.fault(format!("removed: links of the chain between {last_label} and {}", link.label));
        } else if link.hash != link.hash_after(&last_hash) {
            check.fault(format!("altered or reordered: link {} of the chain, for {}", link.id, link.label));
        }
        let digest = |columns: &[ValueRef]| {
            bytes += (0..columns.len()).map(|index| chain::bytes(columns, index).len() as u64).sum::<u64>();
            chain::digest(columns)
        };
        let kind = link.kind().filter(|kind| kind.is_in(check.format));
        let (fate, found) = match kind.map_or(Ok(None), |kind| kind.row(snapshot, link.item, digest)) {
            Ok(Some(found)) => ((link.digest != found).then_some("altered"), Some(found)),
            Ok(None) => (Some("removed"), None),
            Err(error) if error.is_ruin() => (Some("unreadable"), None),
            Err(error) => return Err(error),
        };
        let is_news = |fate: &&str| !check.accepted.contains_key(&format!("{fate}: {}", link.label));
        if let Some(fate) = fate.filter(is_news).filter(|_| mismatches.links.len() <= check.most_faults) {
            mismatches.links.push((link.clone(), fate));
            mismatches.rows.extend(found.map(|found| (found, None)));
        }
        before = Some(link);
    }
    Ok(None)
}

impl Mismatches {
    fn add_unlinked(&mut self, check: &Check, kind: Chained) -> Result<()> {
        let (table, most) = (kind.table(), check.most_faults.min(i32::MAX as usize));
        let mut unlinked = check.snapshot.prepare(&format!(
            "SELECT * FROM {table} WHERE id NOT IN (SELECT item FROM chain WHERE kind = '{table}') LIMIT {most}"
        ))?;
        let mut rows = unlinked.query([])?;
        while let Some(row) = rows.next()? {
            let columns = chain::after_id(row);
            self.rows.push((chain::digest(&columns), Some(kind.label(check.snapshot, row.get(0)?, &columns)?)));
        }
        Ok(())
    }

    fn report(mut self, check: &mut Check) {
        for (link, fate) in self.links {
            let moved =
                self.rows.iter().position(|(found, _)| link.digest == *found).map(|index| self.rows.remove(index));
            check.fault(format!("{}: {}", moved.map_or(fate, |_| "reordered"), link.label));
        }
        self.rows.into_iter().filter_map(|(_, label)| label).for_each(|label| check.fault(format!("added: {label}")));
    }
}
