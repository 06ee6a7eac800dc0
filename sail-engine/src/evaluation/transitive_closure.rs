//! Derives what a [`Chain`] does, by a search from each node.
//!
//! An edge is dropped as soon as another path is found to have its ends. So the time is about that
//! of writing the pairs, even if the edges are closed already, as those are that other rules feed back.
//!
//! The pairs of a node come in the order of the search, so each follows from older rows by the rule.

use super::thinning::{Edge, thinned};
use crate::env::Env;
use crate::planning::Chain;
use crate::rows::{Cell, Operand, Rows};
use crate::tables::{Numbering, RowState, Table};
use sail_api::Result;

/// About how many pairs are found at a time.
const PAIRS_AT_ONCE: usize = 1 << 16;

pub(super) struct TransitiveClosure {
    /// The rule's place in its unit, and that of the goal with the edges.
    pub(super) rule: usize,
    pub(super) edges: usize,
    chain: Chain,
    width: usize,
    /// How many rows of that goal have been taken in.
    taken: u32,
    /// Each is a term, and the cells of the columns that a path keeps.
    numbering: Numbering,
    nodes: Vec<Node>,
    /// The nodes that may reach more by the new edges, and how many of them have been searched from.
    starts: Vec<u32>,
    searched: usize,
    /// Counts the searches.
    search: u32,
}

#[derive(Clone, Default)]
struct Node {
    /// Where its edges lead. The first `old` of them were there when the last pairs were complete.
    next: Vec<u32>,
    old: usize,
    previous: Vec<u32>,
    /// The last search that reached it.
    reached_in: u32,
}

impl TransitiveClosure {
    pub(super) fn new(rule: usize, chain: Chain, edges: usize, width: usize) -> Self {
        Self {
            rule,
            edges,
            chain,
            width,
            taken: 0,
            numbering: Numbering::new(width - 1),
            nodes: Vec::new(),
            starts: Vec::new(),
            searched: 0,
            search: 0,
        }
    }

    /// Whether it finds an edge as a pair too.
    pub(super) fn finds(&self, edge: &[Cell]) -> bool {
        !self.chain.skips_loops || edge[self.chain.from] != edge[self.chain.to]
    }

    /// Some pairs that the edges link and that it has not given before. `None` if there are no more.
    pub(super) fn more(&mut self, edges: &Table, env: &Env<'_>) -> Result<Option<Rows<Cell>>> {
        if self.searched == self.starts.len() {
            self.take_in(edges, env)?;
        }
        if self.starts.is_empty() {
            return Ok(None);
        }
        let mut pairs = Rows::new(self.width);
        let mut reached = Vec::new();
        while let Some(start) = self.starts.get(self.searched).copied()
            && pairs.len() < PAIRS_AT_ONCE
        {
            self.searched += 1;
            let known = self.search_from(start, &mut reached);
            env.spend(2 * reached.len())?;
            self.write(start, &reached[known..], &mut pairs);
        }
        Ok(Some(pairs))
    }

    /// Adds the edges that are new, and lists the nodes that lead to those.
    fn take_in(&mut self, edges: &Table, env: &Env<'_>) -> Result<()> {
        for start in std::mem::take(&mut self.starts) {
            let node = &mut self.nodes[start as usize];
            node.old = node.next.len();
        }
        self.searched = 0;
        let is_first = self.nodes.is_empty();
        let mut new = self.numbered(edges);
        env.spend(new.len())?;
        if !is_first {
            new = self.unknown(new, env)?;
        }
        let new = thinned(&new);
        self.search += 1;
        for [start, end] in new {
            self.nodes[start as usize].next.push(end);
            self.nodes[end as usize].previous.push(start);
            if self.reach(start) {
                self.starts.push(start);
            }
        }
        let mut done = 0;
        while let Some(node) = self.starts.get(done).copied() {
            for place in 0..self.nodes[node as usize].previous.len() {
                let earlier = self.nodes[node as usize].previous[place];
                if self.reach(earlier) {
                    self.starts.push(earlier);
                }
            }
            done += 1;
        }
        Ok(())
    }

    /// The rows that have not been taken in, as edges between nodes.
    fn numbered(&mut self, edges: &Table) -> Vec<Edge> {
        let numbers = std::mem::replace(&mut self.taken, edges.numbers().end)..edges.numbers().end;
        let rows =
            edges.select(numbers.filter(|number| edges.state(*number) <= RowState::Undefined));
        let Chain { from, to, .. } = self.chain;
        let [starts, ends] = [from, to].map(|own| {
            let kept = (0..self.width).filter(|column| ![from, to].contains(column));
            let columns = Vec::from_iter([own].into_iter().chain(kept).map(Operand::Slot));
            self.numbering.number(&rows.project(&columns))
        });
        self.nodes.resize(self.numbering.rows().len(), Node::default());
        starts.into_iter().zip(ends).map(Into::into).collect()
    }

    /// Those of some edges whose ends no path links yet.
    fn unknown(&mut self, mut edges: Vec<Edge>, env: &Env<'_>) -> Result<Vec<Edge>> {
        edges.sort_by_key(|[start, _]| *start);
        let mut unknown = Vec::new();
        let mut reached = Vec::new();
        for group in edges.chunk_by(|a, b| a[0] == b[0]) {
            self.search_from(group[0][0], &mut reached);
            env.spend(reached.len())?;
            let is_unknown = |[_, end]: &&Edge| self.nodes[*end as usize].reached_in != self.search;
            unknown.extend(group.iter().filter(is_unknown));
        }
        Ok(unknown)
    }

    /// Tells whether this search reaches a node for the first time.
    #[inline]
    fn reach(&mut self, node: u32) -> bool {
        std::mem::replace(&mut self.nodes[node as usize].reached_in, self.search) != self.search
    }

    /// Lists all that a node leads to, and tells how many of the first the old edges did too. It
    /// drops those of the node's new edges that it turns out not to need.
    fn search_from(&mut self, start: u32, reached: &mut Vec<u32>) -> usize {
        self.search += 1;
        reached.clear();
        // While it is out of the way, no path goes through the start again.
        let Node { next, old, .. } = &mut self.nodes[start as usize];
        let (mut own, old) = (std::mem::take(next), std::mem::take(old));
        reached.extend(own[..old].iter().filter(|end| self.reach(**end)));
        self.follow(reached, 0, |node| node.old);
        let known = reached.len();
        self.follow(reached, 0, |node| node.next.len());
        let mut place = 0;
        own.retain(|end| {
            place += 1;
            let is_needed = place > old && self.reach(*end);
            if is_needed {
                reached.push(*end);
                self.follow(reached, reached.len() - 1, |node| node.next.len());
            }
            is_needed || place <= old
        });
        let node = &mut self.nodes[start as usize];
        (node.next, node.old) = (own, old);
        known
    }

    /// Adds all that the nodes from `first` on lead to, by so many edges of each as `count` says.
    #[inline]
    fn follow(&mut self, reached: &mut Vec<u32>, first: usize, count: impl Fn(&Node) -> usize) {
        let mut done = first;
        while let Some(node) = reached.get(done).map(|node| *node as usize) {
            for place in 0..count(&self.nodes[node]) {
                let end = self.nodes[node].next[place];
                if self.reach(end) {
                    reached.push(end);
                }
            }
            done += 1;
        }
    }

    fn write(&self, start: u32, ends: &[u32], pairs: &mut Rows<Cell>) {
        let Chain { from, to, skips_loops } = self.chain;
        let nodes = self.numbering.rows();
        let mut row = nodes.row(start as usize)[1..].to_vec();
        row.insert(from, nodes.row(start as usize)[0]);
        row.insert(to, 0);
        for end in ends.iter().filter(|end| !skips_loops || **end != start) {
            row[to] = nodes.row(*end as usize)[0];
            pairs.push_slice(&row);
        }
    }
}
