//! The derivations that a row rests on, found backwards from it, and the smallest for each row.

use crate::env::Env;
use crate::evaluation::run;
use crate::planning::{Access, Dependencies, Instance, NodeId, Plan};
use crate::rows::{Cell, Operand, Rows, Value, value};
use crate::rules::{Atom, GRAPH, Goal, Literal, Stage};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashMap;
use sail_api::{Context, Proof, Result, TermId};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The search for a smallest proof is given up when it has found this many derivations.
const MANY_DERIVATIONS: usize = 1 << 16;
/// About what one takes with its items.
const DERIVATION_BYTES: usize = 256;

/// Which derivations of each row are followed.
#[derive(Clone, Copy, PartialEq)]
enum Breadth {
    /// All, unless they are more than this.
    All(usize),
    /// One whose premises were derived earliest. Evaluation has left one from older rows for each.
    Earliest,
}

/// A row of a node.
pub(crate) type Item = (NodeId, Box<[Cell]>);

/// One way to derive an item. It refers to items by their place in [`Derivations::items`].
#[derive(Default)]
pub(crate) struct Derivation<'a> {
    head: usize,
    /// `None` if it only hands a statement on, or is an aggregate.
    pub(crate) instance: Option<&'a Instance>,
    pub(crate) premises: Vec<usize>,
    pub(crate) absent: Vec<Item>,
    /// Why the snapshot below has it.
    pub(crate) below: Option<Proof>,
}

pub(crate) struct Derivations<'a> {
    pub(crate) all: &'a Dependencies,
    results: &'a [Input],
    breadth: Breadth,
    pub(crate) items: Vec<Item>,
    pub(crate) places: HashMap<Item, usize>,
    found: Vec<Derivation<'a>>,
    /// For each item, its smallest derivation.
    best: Vec<Option<usize>>,
}

/// The graph or the merge and the terms of a row whose open columns have these values, if it is a statement.
pub(crate) fn as_statement(
    goal: &Goal,
    open: impl IntoIterator<Item = Value>,
) -> Option<(Context, [Value; 3])> {
    let context = match goal {
        Goal::Steps(whole) => return as_statement(whole, open),
        Goal::Adorned(asked) => return as_statement(&asked.0, open),
        other => other.slice()?.context.clone(),
    };
    let mut open = open.into_iter();
    let row = Vec::from_iter(
        goal.constants()
            .into_iter()
            .map(|constant| constant.unwrap_or_else(|| open.next().flatten())),
    );
    Some((
        row.get(GRAPH).copied().flatten().map_or(context, Context::named),
        [row[0], row[1], row[2]],
    ))
}

/// The statement that an item is, if it is one.
pub(super) fn statement_of(
    (node, row): &Item,
    all: &Dependencies,
) -> Option<(Context, [TermId; 3])> {
    let (context, [s, p, o]) =
        as_statement(&all.nodes[*node].goal, row.iter().copied().map(value))?;
    Some((context, [s?, p?, o?]))
}

fn item_of(atom: &Atom<NodeId>, binding: &[Cell]) -> Item {
    (atom.relation, atom.args.iter().map(|arg| Operand::from(*arg).get(binding)).collect())
}

impl<'a> Derivations<'a> {
    pub(crate) fn of(
        root: &Item,
        all: &'a Dependencies,
        results: &'a [Input],
        env: &Env<'_>,
    ) -> Result<Self> {
        let many = MANY_DERIVATIONS.min(env.options.max_memory / (4 * DERIVATION_BYTES));
        for breadth in [Breadth::All(many), Breadth::Earliest] {
            let found = Self::search(root, all, results, breadth, env)?;
            if found.best.first().is_some_and(Option::is_some) {
                return Ok(found);
            }
        }
        // A cached result may have been derived in another order.
        Self::search(root, all, results, Breadth::All(usize::MAX), env)
    }

    /// If it is given up, no item has a best derivation.
    fn search(
        root: &Item,
        all: &'a Dependencies,
        results: &'a [Input],
        breadth: Breadth,
        env: &Env<'_>,
    ) -> Result<Self> {
        let mut this = Self {
            all,
            results,
            breadth,
            items: Vec::new(),
            places: HashMap::new(),
            found: Vec::new(),
            best: Vec::new(),
        };
        this.place(root.clone());
        let mut next = 0;
        while next < this.items.len() {
            this.expand(next, env)?;
            env.options.admit("the search for a proof", 0, DERIVATION_BYTES * this.found.len())?;
            if matches!(breadth, Breadth::All(limit) if this.found.len() > limit) {
                return Ok(this);
            }
            next += 1;
        }
        this.choose();
        Ok(this)
    }

    pub(crate) fn best(&self, item: usize) -> Option<&Derivation<'a>> {
        self.best[item].map(|place| &self.found[place])
    }

    pub(crate) fn statement(&self, item: &Item) -> Option<(Context, [TermId; 3])> {
        statement_of(item, self.all)
    }

    pub(crate) fn is_undefined(&self, (node, row): &Item) -> bool {
        self.results[*node].has_undefined()
            && self.results[*node]
                .table()
                .is_some_and(|table| table.truth(row) == RowState::Undefined)
    }

    fn place(&mut self, item: Item) -> usize {
        *self.places.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }

    fn expand(&mut self, head: usize, env: &Env<'_>) -> Result<()> {
        let item = self.items[head].clone();
        let node = &self.all.nodes[item.0];
        if let Some((input, reducer)) = &node.reduction {
            let table = self.results[*input].whole(env)?;
            let columns = reducer.group_columns();
            let least = if self.is_undefined(&item) { RowState::Undefined } else { RowState::True };
            let group = table.numbers().filter(|number| {
                table.state(*number) <= least
                    && columns.iter().all(|(from, to)| table.row(*number)[*from] == item.1[*to])
            });
            let premises =
                group.map(|number| self.place((*input, table.row(number).into()))).collect();
            self.found.push(Derivation { head, premises, ..Derivation::default() });
        } else if node.is_leaf() {
            let below = self
                .statement(&item)
                .map(|(context, triple)| env.holder.scope(|| env.below.explain(&context, triple)))
                .transpose()?;
            self.found.push(Derivation { head, below: below.flatten(), ..Derivation::default() });
        }
        let mut ways = Vec::new();
        for instance in &node.instances {
            ways.extend(self.bindings(instance, &item, env)?.into_iter().map(|it| (instance, it)));
        }
        // Negation can take away the derivation that came first.
        let is_certain =
            |table: &Table| table.count(RowState::Undefined) + table.count(RowState::False) == 0;
        if self.breadth == Breadth::Earliest && self.results[item.0].table().is_some_and(is_certain)
        {
            let earliest =
                ways.into_iter().min_by_key(|(instance, binding)| self.age(instance, binding));
            ways = Vec::from_iter(earliest);
        }
        ways.into_iter().for_each(|(instance, binding)| self.add(head, instance, &binding));
        Ok(())
    }

    /// The bindings by which an instance derives an item.
    fn bindings(
        &self,
        instance: &Instance,
        item: &Item,
        env: &Env<'_>,
    ) -> Result<Vec<Box<[Cell]>>> {
        let rule = &instance.rule;
        let is_undefined = self.is_undefined(item);
        let mut seed = Rows::new(item.1.len());
        seed.push_slice(&item.1);
        let seed = Table::distinct(&seed);
        let plan = Plan::new(rule, Some((&rule.head.args, &seed)), |_, atom, positive| {
            let may_be_undefined = !atom.settled && positive == is_undefined;
            Some(Access::input(
                &self.results[atom.relation],
                if may_be_undefined { RowState::Undefined } else { RowState::True },
            ))
        });
        let mut found = Vec::new();
        if let Some(plan) = plan {
            run(&plan, None, env, &mut |bindings| {
                found.extend(bindings.iter().map(Box::from));
                Ok(())
            })?;
        }
        Ok(found)
    }

    /// The age of the youngest premise that is computed together with the head.
    fn age(&self, instance: &Instance, binding: &[Cell]) -> Option<(u64, u32)> {
        let component = |node: NodeId| self.all.places[node].0;
        let atoms = instance.rule.body.iter().filter_map(Literal::positive);
        let inner =
            atoms.filter(|atom| component(atom.relation) == component(instance.rule.head.relation));
        let ages = inner.filter_map(|atom| {
            let table = self.results[atom.relation].table()?;
            Some(table.age(table.find(&item_of(atom, binding).1)?))
        });
        ages.max()
    }

    fn add(&mut self, head: usize, instance: &'a Instance, binding: &[Cell]) {
        let mut derivation = Derivation { head, instance: Some(instance), ..Derivation::default() };
        for literal in &instance.rule.body {
            match literal {
                Literal::Holds(atom) if !self.all.nodes[atom.relation].is_domain => {
                    derivation.premises.push(self.place(item_of(atom, binding)));
                }
                Literal::Fails(atom) if !instance.has_shortcuts() => {
                    let item = item_of(atom, binding);
                    if self.is_undefined(&item) {
                        self.place(item.clone());
                    }
                    derivation.absent.push(item);
                }
                _ => {}
            }
        }
        let item = &self.items[head];
        if let ([premise], Some(own)) = (&derivation.premises[..], self.statement(item))
            && let Some(other) = self.statement(&self.items[*premise])
        {
            // To be visible is no step, unless the schema graphs leave that undefined.
            let is_shown =
                matches!(self.all.nodes[item.0].goal.owner(), Goal::Inferred(Stage::Visible, _))
                    && !derivation.absent.iter().any(|absent| self.is_undefined(absent));
            if is_shown || derivation.absent.is_empty() && (other == own || instance.set.is_none())
            {
                derivation.instance = None;
                derivation.absent.clear();
            }
        }
        self.found.push(derivation);
    }

    /// Knuth's generalisation of Dijkstra's algorithm. The size of a derivation is the number of
    /// statements in its tree.
    fn choose(&mut self) {
        let mut users = vec![Vec::new(); self.items.len()];
        let mut ready = BinaryHeap::new();
        let mut waiting = Vec::new();
        for (place, derivation) in self.found.iter().enumerate() {
            let is_step = derivation.instance.is_some()
                && self.statement(&self.items[derivation.head]).is_some();
            let size = derivation
                .below
                .as_ref()
                .map_or(u64::from(is_step), |proof| proof.steps.len() as u64);
            derivation.premises.iter().for_each(|premise| users[*premise].push(place));
            ready.extend(derivation.premises.is_empty().then_some(Reverse((size, place))));
            waiting.push((derivation.premises.len(), size));
        }
        self.best = vec![None; self.items.len()];
        while let Some(Reverse((size, place))) = ready.pop() {
            let head = self.found[place].head;
            if *self.best[head].get_or_insert(place) == place {
                for user in &users[head] {
                    let (left, total) = &mut waiting[*user];
                    *left -= 1;
                    *total = total.saturating_add(size);
                    ready.extend((*left == 0).then_some(Reverse((*total, *user))));
                }
            }
        }
    }
}
