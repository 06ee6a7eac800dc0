//! The step of the generic join: in a cyclic pattern, a binding goes on with whichever atom has the
//! fewest matches for it. Rules and queries share this.
//!
//! A binding that has few matches in the planned atom stays with that. So data without hubs is joined
//! as planned, and nothing more is read or indexed for it.

use crate::planning::{Cycle, Passed};
use crate::rows::{Cell, Rows};
use crate::tables::{Probe, Table};
use sail_api::Result;

/// Up to so many matches are enumerated without a look at the other atoms.
const FEW_MATCHES: u32 = 16;

/// A detour splits the batch and may need other indexes, so it must have this many times fewer matches.
const LEAST_GAIN: u32 = 4;

/// How a batch of bindings is divided between the atoms of a [`Cycle`].
pub struct Detours {
    /// Those that go on with the planned atom.
    pub staying: Rows<Cell>,
    /// The others, by the step of the atom that they go on with, and with how to join that.
    pub leaving: Vec<(usize, Probe, Rows<Cell>)>,
}

/// Whether the number of matches depends on the binding, and each binds something.
fn enumerates(probe: &Probe) -> bool {
    !probe.binds.is_empty() && probe.key.iter().any(|key| key.slot().is_some())
}

impl Cycle {
    /// Divides bindings that are about to be joined with the `table` of the `planned` step. `None` if
    /// all of them stay.
    ///
    /// `rows_of` gives all rows of the atom at another step, unless it costs more to read them than
    /// to go through so many matches.
    pub fn detours<'t>(
        &self,
        passed: Passed,
        (planned, probe, table): (usize, &Probe, &Table),
        bindings: &Rows<Cell>,
        is_bound: impl Fn(usize) -> bool,
        rows_of: impl Fn(usize, u64) -> Result<Option<&'t Table>>,
    ) -> Result<Option<Detours>> {
        if !enumerates(probe) || probe.most_matches(table) <= FEW_MATCHES {
            return Ok(None);
        }
        let counts = probe.count(table, bindings);
        let mut at_hubs = Vec::from_iter(0..bindings.len() as u32);
        at_hubs.retain(|place| counts[*place as usize] > FEW_MATCHES);
        if at_hubs.is_empty() {
            return Ok(None);
        }
        let work = at_hubs.iter().map(|place| u64::from(counts[*place as usize])).sum();
        let hub_bindings = bindings.select(at_hubs.iter().copied());

        let mut best = Vec::from_iter(counts.iter().map(|count| (count / LEAST_GAIN, planned)));
        let mut others = Vec::new();
        for step in self.choices(passed).filter(|step| *step != planned) {
            let probe = self.probe(step, &is_bound);
            if enumerates(&probe)
                && let Some(table) = rows_of(step, work)?
            {
                for (place, count) in at_hubs.iter().zip(probe.count(table, &hub_bindings)) {
                    best[*place as usize] = best[*place as usize].min((count, step));
                }
                others.push((step, probe));
            }
        }

        let share = |step: usize| {
            let places = best.iter().zip(0..).filter(|((_, own), _)| *own == step);
            bindings.select(Vec::from_iter(places.map(|(_, place)| place)).into_iter())
        };
        let leaving = others.into_iter().map(|(step, probe)| (step, probe, share(step)));
        let leaving = Vec::from_iter(leaving.filter(|(.., bindings)| !bindings.is_empty()));
        Ok((!leaving.is_empty()).then(|| Detours { staying: share(planned), leaving }))
    }
}
