use hashbrown::{HashMap, HashSet};
use sail_api::{
    Batches, Context, GraphId, Holder, Overlay, Result, Scan, Snapshot, Statement, TermId, Want,
};
use std::sync::Arc;

/// A snapshot with some more statements, which are held in memory.
pub struct Supplemented {
    below: Arc<dyn Snapshot>,
    want: Want,
    statements: Vec<Statement>,
    graphs: HashSet<TermId>,
    /// The statements that have a term in a position.
    by_term: HashMap<(usize, TermId), Vec<Statement>>,
    _holder: Holder,
}

impl Supplemented {
    /// The `statements` are added to the scans that `want` so.
    pub fn new(below: Arc<dyn Snapshot>, statements: Vec<Statement>, want: Want) -> Self {
        let mut by_term: HashMap<_, Vec<_>> = HashMap::new();
        for statement in &statements {
            statement
                .triple()
                .into_iter()
                .enumerate()
                .for_each(|key| by_term.entry(key).or_default().push(*statement));
        }
        let graphs = statements.iter().filter_map(|statement| statement.graph.name()).collect();
        let holder = Holder::for_reading(&*below);
        holder.hold_statements(&statements);
        Self { below, want, statements, graphs, by_term, _holder: holder }
    }

    fn candidates(&self, scan: &Scan) -> &[Statement] {
        let keys = scan
            .pattern
            .terms()
            .into_iter()
            .enumerate()
            .filter_map(|(place, term)| Some((place, term?)));
        let lists = keys.map(|key| self.by_term.get(&key).map_or(&[][..], Vec::as_slice));
        if scan.want == self.want {
            lists.min_by_key(|list| list.len()).unwrap_or(&self.statements)
        } else {
            &[]
        }
    }
}

impl Overlay for Supplemented {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        let more = self
            .candidates(scan)
            .iter()
            .filter(|more| scan.context.includes(more.graph) && scan.pattern.matches(more));
        let more: HashSet<Statement> = match scan.context {
            Context::Merge(_) => {
                more.map(|more| Statement { graph: GraphId::Default, ..*more }).collect()
            }
            _ => more.copied().collect(),
        };
        let first = Vec::from_iter(more.iter().copied());
        Holder::current(self.below.dictionary()).hold_statements(&first);
        let first = Batches::from(first);
        Ok(Batches::new(
            first.chain(self.below.scan(scan)?.retain(move |found| !more.contains(found))),
        ))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Ok(self.below.estimate(scan)? + self.candidates(scan).len() as u64)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.below.has_graph(name)? || self.graphs.contains(&name))
    }
}
