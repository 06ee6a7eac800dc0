//! What has changed in a scan's answer since an earlier [`Model`], so far as their tables tell.

use super::on_demand::Model;
use super::routes::{Parts, Route, Routed, narrowed};
use super::scans::{scan_of_part, wanted};
use crate::rules::Goal;
use hashbrown::HashSet;
use sail_api::{Changes, Pattern, Result, Scan, Statement, Want};

impl Model {
    /// The changes within a goal for statements, as the earlier model and this one have it.
    pub(super) fn diff_goal(
        &self,
        earlier: &Self,
        scan: &Scan,
        within: [&Goal; 2],
    ) -> Result<Option<Changes>> {
        let before = earlier.route(within[0], scan.pattern)?;
        let now = self.route(within[1], scan.pattern)?;
        if (&before.route, &now.route) == (&Route::Below, &Route::Below) {
            return self.below.diff(&*earlier.below, scan);
        }
        if let (Some((was, old)), Some((wider, new))) =
            (earlier.covering(&before)?, self.covering(&now)?)
            && was == wider
        {
            let is_asked = |statement: &Statement| {
                scan.pattern.matches(statement)
                    && (wider.context == scan.context || scan.context.includes(statement.graph))
            };
            let rows = new.differences(&old);
            let mut changes = Changes::default();
            for row in rows.numbers().map(|number| rows.row(number)) {
                let statement = wider.statement(row).filter(is_asked);
                changes.added.extend(statement.filter(|_| new.truth(row) == wanted(scan)));
                changes.removed.extend(statement.filter(|_| old.truth(row) == wanted(scan)));
            }
            self.reader().hold_statements(&changes.added);
            self.reader().hold_statements(&changes.removed);
            return Ok(Some(changes));
        }
        match (&before.route, &now.route) {
            (Route::Split(old), Route::Split(new)) if old == new => {
                self.diff_parts(earlier, scan, [&before, &now], new)
            }
            _ if scan.want == Want::Undefined
                && !earlier.may_be_undefined(&before.goal)?
                && !self.may_be_undefined(&now.goal)? =>
            {
                Ok(Some(Changes::default()))
            }
            _ => Ok(None),
        }
    }

    fn diff_parts(
        &self,
        earlier: &Self,
        scan: &Scan,
        wholes: [&Routed; 2],
        parts: &Parts,
    ) -> Result<Option<Changes>> {
        let mut all = Changes::default();
        // In a merge, a statement that becomes true in one member is undefined no more.
        let wants = if parts.are_merged { vec![Want::True, scan.want] } else { vec![scan.want] };
        for scan in wants.into_iter().map(|want| scan.wanting(want)) {
            let rest = match &parts.rest {
                Some(rest) => self.diff_goal(earlier, &scan, [rest, rest])?,
                None => self.below.diff(&*earlier.below, &scan)?,
            };
            let Some(rest) = rest else { return Ok(None) };
            all.added.extend(rest.added.iter().filter(|found| parts.lacks(found)));
            all.removed.extend(rest.removed.iter().filter(|found| parts.lacks(found)));
            for part in &parts.slices {
                let own =
                    scan_of_part(&scan, &wholes[1].slice, part).zip(narrowed(&scan.pattern, part));
                let Some((own, pattern)) = own else { continue };
                let [before, now] = wholes.map(|whole| whole.goal.with_slice(part.clone()));
                let Some(own) = self.diff_goal(earlier, &own.matching(pattern), [&before, &now])?
                else {
                    return Ok(None);
                };
                all.added.extend(own.added);
                all.removed.extend(own.removed);
            }
        }
        if !parts.are_merged {
            return Ok(Some(all));
        }
        let suspects: HashSet<Pattern> =
            all.added.iter().chain(&all.removed).map(|found| found.triple().into()).collect();
        Changes::between(earlier, self, scan, Some(&Vec::from_iter(suspects))).map(Some)
    }
}
