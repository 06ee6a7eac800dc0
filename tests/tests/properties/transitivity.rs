//! Transitive rules with conditions, and with other rules that feed them, against whole passes.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use sail_api::SailExt;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::Profile;
use sail_sparql::Repository;
use sail_tests::{rows, seeded, trig};
use std::collections::BTreeSet;

const NODES: u8 = 8;

/// A predicate, and the numbers of two nodes.
type Edge = (char, u8, u8);
type Edges = BTreeSet<Edge>;

/// A condition on `?x`, `?y` and `?z`, in SPARQL and in Rust.
type Condition = (&'static str, fn([u8; 3], &Edges) -> bool);

fn is_marked(node: u8, edges: &Edges) -> bool {
    edges.iter().any(|(predicate, start, _)| (*predicate, *start) == ('m', node))
}

const CONDITIONS: [Condition; 8] = [
    ("FILTER (?x != ?z)", |[x, _, z], _| x != z),
    ("FILTER (!sameTerm(?y, ?z))", |[_, y, z], _| y != z),
    ("?x :m ?u .", |[x, ..], edges| is_marked(x, edges)),
    ("FILTER NOT EXISTS { ?y :m ?v }", |[_, y, _], edges| !is_marked(y, edges)),
    ("FILTER (?z != :n0)", |[.., z], _| z != 0),
    (":n1 :m ?w .", |_, edges| is_marked(1, edges)),
    (":n2 :p :n3 .", |_, edges| edges.contains(&('p', 2, 3))),
    ("FILTER (STR(?x) < STR(?z))", |[x, _, z], _| x < z),
];

/// Each derives one predicate from another, perhaps the other way round.
const COPIES: [(char, char, bool); 5] =
    [('p', 'p', true), ('q', 'p', true), ('p', 'q', true), ('q', 'p', false), ('p', 'q', false)];

#[derive(Clone, Debug)]
struct Rules {
    /// A predicate, and the places of the conditions under which it is transitive.
    transitive: Vec<(char, Vec<usize>)>,
    copies: Vec<(char, char, bool)>,
    /// Whether a regime beside the views makes `:q` a subproperty of `:p`.
    has_regime: bool,
}

fn rules() -> impl Strategy<Value = Rules> {
    let conditions = vec(prop_oneof![1 => Just(0), 2 => 0..CONDITIONS.len()], 0..3);
    let transitive = vec((select(&['p', 'p', 'q'][..]), conditions), 1..3);
    (transitive, subsequence(COPIES.to_vec(), 0..3), prop::bool::weighted(0.25))
        .prop_map(|(transitive, copies, has_regime)| Rules { transitive, copies, has_regime })
}

impl Rules {
    fn repository(&self) -> Repository {
        let chains = self.transitive.iter().map(|(p, conditions)| {
            let conditions =
                String::from_iter(conditions.iter().map(|it| format!(" {}", CONDITIONS[*it].0)));
            format!("CONSTRUCT {{ ?x :{p} ?z }} {{ ?x :{p} ?y . ?y :{p} ?z . {conditions} }}")
        });
        let copies = self.copies.iter().map(|(head, body, is_turned)| {
            let (s, o) = if *is_turned { ("?y", "?x") } else { ("?x", "?y") };
            format!("CONSTRUCT {{ {s} :{head} {o} }} {{ ?x :{body} ?y }}")
        });
        let views =
            String::from_iter(chains.chain(copies).map(|it| format!(":v ng:definedBy '{it}' .")));
        let mut layer = NetworkedLayer::new();
        if self.has_regime {
            layer = layer.alongside(Profile::RhoDf, []);
        }
        let repository = Repository::new(MemoryStore::new().with(layer));
        repository.load(trig(&format!(":v {{ :q rdfs:subPropertyOf :p . {views} }}"))).unwrap();
        repository
    }

    fn model(&self, mut edges: Edges) -> Edges {
        loop {
            let before = edges.clone();
            let copies =
                self.copies.iter().copied().chain(self.has_regime.then_some(('p', 'q', false)));
            for (head, body, is_turned) in copies {
                let copied = before.iter().filter(|edge| edge.0 == body);
                edges.extend(
                    copied.map(|&(_, x, y)| if is_turned { (head, y, x) } else { (head, x, y) }),
                );
            }
            for (p, conditions) in &self.transitive {
                for (&(_, x, y), z) in before
                    .iter()
                    .filter(|it| it.0 == *p)
                    .flat_map(|it| (0..NODES).map(move |z| (it, z)))
                {
                    if before.contains(&(*p, y, z))
                        && conditions.iter().all(|it| CONDITIONS[*it].1([x, y, z], &before))
                    {
                        edges.insert((*p, x, z));
                    }
                }
            }
            if edges == before {
                return edges;
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_transitive_relation_is_its_closure_after_any_writes(
        rules in rules(),
        pool in vec((select(&['p', 'p', 'p', 'q', 'm'][..]), 0..NODES, 0..NODES), 1..20),
        steps in vec((any::<Index>(), 0..NODES, 0..4), 1..6),
    ) {
        let repository = rules.repository();
        let write = |verb: &str, edges: &[Edge]| {
            let triples = String::from_iter(edges.iter().map(|(p, x, y)| format!(":n{x} :{p} :n{y} . ")));
            repository.update(format!("{verb} DATA {{ GRAPH :v {{ {triples} }} }}")).unwrap();
        };
        let mut stored = Edges::from_iter(pool.clone());
        write("INSERT", &pool);
        for (pick, node, shape) in steps {
            let model = rules.model(stored.clone());
            let found = |pattern: String| rows(&repository, &format!("SELECT * FROM :v {{ {pattern} }}"));
            let of_p = model.iter().filter(|edge| edge.0 == 'p');
            let (found, expected): (_, Vec<_>) = match shape {
                0 => (found(format!(":n{node} :p ?y")), of_p.filter(|it| it.1 == node).map(|it| format!(":n{}", it.2)).collect()),
                1 => (found(format!("?x :p :n{node}")), of_p.filter(|it| it.2 == node).map(|it| format!(":n{}", it.1)).collect()),
                _ => (found("?x :p ?y".to_owned()), of_p.map(|(_, x, y)| format!(":n{x} :n{y}")).collect()),
            };
            prop_assert_eq!(found, expected);
            let edge = *pick.get(&pool);
            write(if !stored.remove(&edge) && stored.insert(edge) { "INSERT" } else { "DELETE" }, &[edge]);
        }
    }
}
