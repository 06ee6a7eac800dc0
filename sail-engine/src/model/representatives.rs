//! Chooses a representative for each set of things that are the same. See `rules/equality`.

use crate::rows::{Cell, Rows, value};
use crate::tables::{RowState, Table};
use hashbrown::{HashMap, HashSet};
use sail_api::TermId;
use std::collections::BTreeSet;

/// A thing in a graph, which is unbound unless the rows have a column for it.
type Thing = [Cell; 2];

/// A row of [`Equality::groups`](crate::Equality::groups).
#[derive(Clone, Copy)]
struct Member<'a> {
    key: &'a [Cell],
    thing: Thing,
    is_true: bool,
}

/// The groups of a context, and those of its base.
pub(super) struct Groups<'a> {
    pub(super) own: &'a Table,
    pub(super) base: Option<&'a Table>,
    /// Whether the context's own rows end with a graph.
    pub(super) has_graphs: bool,
}

impl<'a> Groups<'a> {
    fn key_width(&self) -> usize {
        self.own.width() - 1 - usize::from(self.has_graphs)
    }

    /// The member in a row, if it is alive and of something that can be the same as another.
    fn member(&self, table: &'a Table, number: u32, graph: Option<Cell>) -> Option<Member<'a>> {
        let (key, rest) = table.row(number).split_at(self.key_width());
        let thing = [rest[0], graph.or(rest.get(1).copied()).unwrap_or(0)];
        let state = table.state(number);
        (state != RowState::Dead && value(rest[0])?.kind().is_resource()).then_some(Member {
            key,
            thing,
            is_true: state == RowState::True,
        })
    }

    /// The members of the base that share a key with one of the context.
    fn beside(&self, own: Member<'a>) -> impl Iterator<Item = Member<'a>> {
        let columns = Vec::from_iter(0..self.key_width());
        self.base.into_iter().flat_map(move |base| {
            let numbers = base.matching(&columns, own.key).into_iter();
            numbers.filter_map(move |number| self.member(base, number, Some(own.thing[1])))
        })
    }

    fn members(&self) -> Vec<Member<'a>> {
        let own =
            Vec::from_iter(self.own.numbers().filter_map(|it| self.member(self.own, it, None)));
        let mut seen = HashSet::new();
        let keys =
            own.iter().filter(|it| self.base.is_some() && seen.insert((it.key, it.thing[1])));
        let shared = Vec::from_iter(keys.flat_map(|member| self.beside(*member)));
        [own, shared].concat()
    }

    /// Whether each row that it has gained since an earlier state is alone in its group.
    pub(super) fn has_only_gained_loners(&self, earlier: &Table) -> bool {
        let width = self.key_width();
        let columns = Vec::from_iter((0..self.own.width()).filter(|column| *column != width));
        let touched = self.own.differences(earlier);
        let gained = touched.numbers().filter_map(|number| self.own.find(touched.row(number)));
        self.own.count(RowState::False) == 0
            && gained.into_iter().all(|number| {
                let key =
                    Vec::from_iter(columns.iter().map(|column| self.own.row(number)[*column]));
                let group = self.own.matching(&columns, &key).into_iter();
                self.member(self.own, number, None).is_none_or(|own| {
                    let others = group.filter_map(|other| self.member(self.own, other, None));
                    others.chain(self.beside(own)).all(|other| other.thing == own.thing)
                })
            })
    }

    /// The representatives, if they differ from the `current` ones. Those all stay if `keeps_all`,
    /// and else are only preferred. The terms of the rules' `vocabulary` always represent their sets.
    pub(super) fn representatives(
        &self,
        current: &Table,
        keeps_all: bool,
        vocabulary: impl FnOnce() -> BTreeSet<TermId>,
    ) -> Option<Rows<Cell>> {
        let current = current.numbers().map(|number| current.row(number));
        let current: HashSet<Thing> =
            current.map(|row| [row[0], *row.get(1).unwrap_or(&0)]).collect();
        let mut chosen = if keeps_all { current.clone() } else { HashSet::new() };
        let all = self.members();
        let possible: HashSet<Thing> = sets(&all, false).into_iter().flatten().collect();
        if !possible.is_empty() {
            let vocabulary = vocabulary();
            let is_named =
                |[term, _]: &&Thing| value(*term).is_some_and(|it| vocabulary.contains(&it));
            chosen.extend(possible.iter().filter(is_named));
            // Whichever way a doubtful row turns out, the sets then have a representative.
            let doubtful = all.iter().filter(|member| !member.is_true).map(|member| member.thing);
            chosen.extend(doubtful.filter(|thing| possible.contains(thing)));

            // Looking ahead to what the rules will find saves rounds. But they may need a
            // representative of a smaller set to find it, so those come next.
            let certain = Vec::from_iter(all.iter().copied().filter(|member| member.is_true));
            for looks_ahead in [true, false] {
                for set in sets(&certain, looks_ahead) {
                    let rank = |thing: &&Thing| {
                        (!current.contains(*thing), value(thing[0]).map(TermId::kind), **thing)
                    };
                    if !set.iter().any(|thing| chosen.contains(thing)) {
                        chosen.extend(set.iter().min_by_key(rank));
                    }
                }
                if chosen != current {
                    break;
                }
            }
        }
        (chosen != current).then(|| {
            let mut rows = Rows::new(1 + usize::from(self.has_graphs));
            chosen.iter().for_each(|thing| rows.push_slice(&thing[..rows.width()]));
            rows
        })
    }
}

/// The sets of two or more things that shared keys link. If it `looks_ahead`, keys that differ only
/// by things of one set count as the same, which makes this a congruence closure.
fn sets(members: &[Member<'_>], looks_ahead: bool) -> Vec<Vec<Thing>> {
    let mut partition = Partition::default();
    let mut by_key = HashMap::with_capacity(members.len());
    for Member { key, thing, .. } in members {
        partition.join(*thing, *by_key.entry((*key, thing[1])).or_insert(*thing));
    }
    if looks_ahead {
        let mut uses: HashMap<Thing, Vec<&Member<'_>>> = HashMap::new();
        for member in members {
            for cell in member.key {
                uses.entry(partition.root([*cell, member.thing[1]])).or_default().push(member);
            }
        }
        let mut by_roots = HashMap::new();
        let mut open = Vec::from_iter(members);
        while let Some(Member { key, thing, .. }) = open.pop() {
            let key = Vec::from_iter(key.iter().map(|cell| partition.root([*cell, thing[1]])));
            if let Some([smaller, larger]) =
                partition.join(*thing, *by_roots.entry(key).or_insert(*thing))
            {
                let moved = uses.remove(&smaller).unwrap_or_default();
                open.extend(&moved);
                uses.entry(larger).or_default().extend(moved);
            }
        }
    }
    partition.sets.into_values().collect()
}

/// Disjoint sets. A thing that is in none is alone.
#[derive(Default)]
struct Partition {
    roots: HashMap<Thing, Thing>,
    sets: HashMap<Thing, Vec<Thing>>,
}

impl Partition {
    fn root(&self, thing: Thing) -> Thing {
        self.roots.get(&thing).copied().unwrap_or(thing)
    }

    /// If two things were in different sets, the root of the smaller, and that of the larger and now of both.
    fn join(&mut self, a: Thing, b: Thing) -> Option<[Thing; 2]> {
        if a == b || self.root(a) == self.root(b) {
            return None;
        }
        let mut roots = [self.root(a), self.root(b)];
        roots.sort_by_key(|root| self.sets.get(root).map_or(1, Vec::len));
        let [smaller, larger] = roots;
        let moved = self.sets.remove(&smaller).unwrap_or_else(|| vec![smaller]);
        self.roots.extend(moved.iter().map(|thing| (*thing, larger)));
        self.sets.entry(larger).or_insert_with(|| vec![larger]).extend(moved);
        Some(roots)
    }
}
