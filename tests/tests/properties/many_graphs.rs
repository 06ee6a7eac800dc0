//! Several graphs under one regime, which share its rules and what the schema graphs entail.

use crate::closure::{Triple, Triples};
use crate::inference::{Texts, case, id, naive, read_context, read_in, same, term, texts, write};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sail_api::rdf::NamedNode;
use sail_api::{Context, GraphId, Sail, SailExt};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_tests::seeded;
use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

const GRAPHS: [&str; 4] = [":g", ":h", ":s", ":t"];

/// More subclasses of `:a` than rules are specialised to, and more graphs than are closed one by one.
static PADDING: LazyLock<Vec<&str>> =
    LazyLock::new(|| Vec::from_iter((0..250).map(|n| &*format!(":pad{n}").leak())));

type Dataset = BTreeMap<&'static str, Triples>;

#[derive(Clone, Debug)]
struct Setting {
    schema: &'static [&'static str],
    is_beside_views: bool,
    has_many_classes: bool,
    has_many_graphs: bool,
}

fn setting() -> impl Strategy<Value = Setting> {
    let schemas: &[&[&str]] = &[&[], &[":s"], &[":s"], &[":s", ":t"]];
    let rarely = || prop::bool::weighted(0.25);
    (select(schemas), any::<bool>(), rarely(), rarely()).prop_map(
        |(schema, is_beside_views, has_many_classes, has_many_graphs)| Setting {
            schema,
            is_beside_views,
            has_many_classes,
            has_many_graphs,
        },
    )
}

impl Setting {
    fn stack(&self, profile: Profile) -> Arc<dyn Sail> {
        let schema = self.schema.iter().map(|name| NamedNode::try_from(term(name)).unwrap());
        match self.is_beside_views {
            true => MemoryStore::new().with(NetworkedLayer::new().alongside(profile, schema)),
            false => MemoryStore::new().with(InferenceLayer::new(profile).schema(schema)),
        }
    }

    /// How the merge of some graphs reads, by the words of the design.
    fn expected(&self, profile: Profile, dataset: &Dataset, members: &[&str]) -> Texts {
        let merge =
            |graphs: &[&str]| Vec::from_iter(graphs.iter().flat_map(|it| dataset[it].clone()));
        let close = |graphs: &[&str]| naive(profile, &merge(graphs));
        let own = Vec::from_iter(members.iter().copied().filter(|it| self.schema.contains(it)));
        if own.len() == members.len() || own.len() == self.schema.len() {
            return texts(&close(members));
        }
        let mut all = &close(&[members, self.schema].concat()) - &close(self.schema);
        all.extend(merge(members));
        all.extend(if own.is_empty() { Triples::new() } else { close(&own) });
        texts(&all)
    }
}

fn is_list([_, p, _]: &Triple) -> bool {
    ["rdf:first", "rdf:rest"].contains(p)
}

fn matching(triples: impl IntoIterator<Item = [String; 3]>, pattern: [Option<&str>; 3]) -> Texts {
    let fits = |(wanted, term): (&Option<&str>, &String)| {
        !term.starts_with(":pad") && wanted.is_none_or(|wanted| wanted == term)
    };
    triples.into_iter().filter(|triple| pattern.iter().zip(triple).all(fits)).collect()
}

fn check(
    sail: &dyn Sail,
    profile: Profile,
    setting: &Setting,
    dataset: &Dataset,
    pattern: [Option<&str>; 3],
) -> Result<(), TestCaseError> {
    let snapshot = sail.snapshot()?;
    let named = |name| GraphId::from(id(&*snapshot, name));
    for name in PADDING.iter().take(if setting.has_many_graphs { 40 } else { 0 }) {
        read_context(&*snapshot, Context::Graph(named(name)), [None, Some(":p"), None]);
    }
    let expected = GRAPHS.map(|name| setting.expected(profile, dataset, &[name]));
    for pattern in [pattern, [None, Some("rdf:type"), Some(":a")], [None; 3]] {
        let all = read_context(&*snapshot, Context::EachNamed, pattern);
        for (name, expected) in GRAPHS.into_iter().zip(&expected) {
            let expected = matching(expected.clone(), pattern);
            let alone = read_context(&*snapshot, Context::Graph(named(name)), pattern);
            for found in [&all, &alone] {
                let own = found.iter().filter(|(graph, _)| *graph == named(name));
                same(matching(own.map(|(_, it)| it.clone()), [None; 3]), &expected, profile)?;
            }
        }
    }
    let merge = [":g", ":s"];
    let expected = matching(setting.expected(profile, dataset, &merge), pattern);
    same(matching(read_in(sail, &merge, pattern), [None; 3]), &expected, profile)
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn after_any_writes_each_graph_reads_as_its_closure_alone_and_among_all(
        (profile, pool) in case(),
        setting in setting(),
        places in vec(select(&[":g", ":g", ":g", ":h", ":s", ":s", ":t"][..]), 32),
        steps in vec((any::<Index>(), select(&GRAPHS[..]), any::<[bool; 3]>()), 1..4),
    ) {
        let sail = setting.stack(profile);
        let mut dataset = Dataset::from(GRAPHS.map(|name| (name, Triples::new())));
        // The model knows only whole lists.
        for (number, triple) in pool.iter().enumerate() {
            let place = places[if is_list(triple) { 0 } else { number % places.len() }];
            dataset.entry(place).or_default().insert(*triple);
        }
        if setting.has_many_classes {
            let padding = Vec::from_iter(PADDING.iter().map(|class| [*class, "rdfs:subClassOf", ":a"]));
            write(&sail, places[1], &padding, true);
            dataset.entry(places[1]).or_default().extend(&padding[..2]);
        }
        PADDING.iter().take(if setting.has_many_graphs { 40 } else { 0 }).for_each(|name| write(&sail, name, &[], true));
        dataset.iter().for_each(|(name, triples)| write(&sail, name, &Vec::from_iter(triples.clone()), true));

        let pool = Vec::from_iter(pool.into_iter().filter(|triple| !is_list(triple)));
        for (pick, graph, bound) in steps.into_iter().filter(|_| !pool.is_empty()) {
            let triple = *pick.get(&pool);
            check(&sail, profile, &setting, &dataset, [0, 1, 2].map(|place| bound[place].then_some(triple[place])))?;
            // Mostly a delete, from wherever it is.
            let holder = dataset.iter().find(|(_, triples)| bound != [true; 3] && triples.contains(&triple));
            let graph = holder.map_or(graph, |(name, _)| *name);
            let triples = dataset.entry(graph).or_default();
            let present = !triples.remove(&triple) && triples.insert(triple);
            write(&sail, graph, &[triple], present);
        }
        check(&sail, profile, &setting, &dataset, [None, Some("rdf:type"), None])?;
    }
}
