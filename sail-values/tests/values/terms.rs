//! Decoding, caching and leasing.

use crate::support::{CODINGS, Evaluation, SAMPLES, leasing, parse, term};
use oxrdf::{Literal, Term};
use sail_api::{
    Budget, Dictionary, ErrorKind, MemoryDictionary, Result, StoredDictionary, TermId, TermTable,
    encoding,
};
use sail_values::{
    Accumulator, Aggregate, Arguments, Batch, Cell, Coding, Expression, Reader, Terms,
};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Stores the integers from 0 to 99, and counts its calls and the terms that are read.
#[derive(Default)]
struct Table {
    calls: AtomicUsize,
    reads: AtomicUsize,
}

fn integer(value: u32) -> Term {
    Literal::from(value).into()
}

fn number_of(value: u32) -> u32 {
    4 * (value + 1) + 2
}

impl TermTable for Table {
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        let find = |bytes| (0..100).find(|it| Some(integer(*it)) == encoding::decode(bytes));
        Ok(encodings.iter().map(|bytes| find(bytes).map(number_of)).collect())
    }

    fn encodings(&self, numbers: &[u32]) -> Result<Vec<Option<Vec<u8>>>> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.reads.fetch_add(numbers.len(), Ordering::Relaxed);
        let values = numbers.iter().map(|number| Some(number / 4 - 1).filter(|it| *it < 100));
        Ok(values.map(|value| Some(encoding::encode(integer(value?).as_ref()))).collect())
    }
}

struct Store(Arc<StoredDictionary<Table>>);

impl Store {
    fn new() -> Self {
        Self(Arc::new(StoredDictionary::new(Table::default())))
    }

    fn query(&self) -> Evaluation {
        Evaluation { terms: leasing(&(self.0.clone() as _)), coding: Coding::Id }
    }

    fn cells(&self, values: impl Iterator<Item = u32>) -> Vec<Cell> {
        self.0.ids(values.map(number_of)).unwrap().into_iter().map(TermId::to_bits).collect()
    }

    /// The calls and the terms read since this was last asked.
    fn traffic(&self) -> [usize; 2] {
        let table = self.0.table();
        [&table.calls, &table.reads].map(|count| count.swap(0, Ordering::Relaxed))
    }
}

fn column(cells: &[Cell]) -> Batch<'_> {
    Batch { cells, width: 1, len: cells.len() }
}

fn passing(query: &Evaluation, filter: &str, cells: &[Cell]) -> usize {
    query.compile(&parse(filter)).unwrap().test(column(cells), &query.terms).unwrap().len()
}

#[test]
fn a_term_is_read_once_for_all_queries() {
    let store = Store::new();
    let cells = store.cells((0..100).chain(0..100));
    assert_eq!(passing(&store.query(), "?a > 9 && ?a * ?a < 400", &cells), 20);
    assert_eq!(store.traffic(), [1, 100]);
    assert_eq!(passing(&store.query(), "?a < 5", &cells), 10);
    assert_eq!(store.traffic(), [0, 0]);
}

#[test]
fn kinds_and_iris_are_decided_without_reading() {
    let store = Store::new();
    let filter = "BOUND(?a) && isLiteral(?a) && !isIRI(?a) && ?a != :a && ?a NOT IN (:a, :b) \
                  && sameTerm(?a, ?a) && !sameTerm(?a, 7)";
    assert_eq!(passing(&store.query(), filter, &store.cells(0..100)), 99);
    assert_eq!(store.traffic()[1], 0);
}

#[test]
fn the_results_of_a_batch_get_their_ids_in_one_call() {
    let store = Store::new();
    let query = store.query();
    let doubled = query.compile(&parse("?a * 2")).unwrap();
    let cells = doubled.evaluate(column(&store.cells(0..100)), &query.terms, Coding::Id).unwrap();
    assert_eq!(store.traffic(), [2, 100]);
    assert_eq!(cells[..50], store.cells((0..100).step_by(2)));

    let mixed = [cells[99], 0, cells[1], cells[98], cells[2], cells[97], 0];
    let expected = ["198", "UNDEF", "2", "196", "4", "194", "UNDEF"].map(term);
    assert_eq!(query.terms.resolve(&mixed, Coding::Id).unwrap(), expected);
}

#[test]
fn a_term_that_the_store_lacks_is_reported_as_damage() {
    let store = Store::new();
    let error = store.query().run(&parse("?a + 1"), column(&store.cells(99..101))).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Storage);
}

#[test]
fn the_cache_is_charged_and_is_replaced_when_it_passes_its_share() {
    let store = Store::new();
    let slot = store.0.cache().unwrap();
    let budget = Budget::default();
    slot.set_budget(&budget);
    let query = store.query();
    let reader = query.terms.reader();
    let values = reader.values(&store.cells(0..100), Coding::Id).unwrap();
    let charged = budget.gauge.bytes();
    assert!(charged > 0);
    assert_eq!(query.terms.bytes(), 0);

    slot.set_budget(&Budget { cache_memory: charged * 3, ..budget.clone() });
    drop(query.terms.reader());
    assert!(values[1].unwrap().total_cmp(values[2].unwrap()).is_lt());
    assert_eq!(budget.gauge.bytes(), charged, "the reader still holds it");
    drop(reader);
    assert_eq!(budget.gauge.bytes(), 0);
}

#[test]
fn a_leased_id_that_is_used_again_has_its_new_value() {
    let dictionary: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
    let cells = ["1", "2"].map(|text| {
        let query = Evaluation { terms: leasing(&dictionary), coding: Coding::Id };
        let cells = query.cells(&[term(text), term(text)]);
        assert_eq!(passing(&query, &format!("?a = {text}"), &cells), 2);
        assert!(query.terms.bytes() > 0);
        cells[0]
    });
    assert_eq!(cells[0], cells[1]);
}

#[test]
fn only_kept_and_interned_ids_outlive_their_evaluation() {
    let dictionary: Arc<dyn Dictionary> = Arc::new(MemoryDictionary::new());
    let query = leasing(&dictionary);
    let mut cells = query.integers(&[1, 2], Coding::Id).unwrap();
    dictionary.keep(TermId::from_valid_bits(cells[1]));
    cells.extend(Terms::new(&dictionary).integers(&[3], Coding::Id).unwrap());
    drop(query);
    let resolved = cells.iter().map(|cell| dictionary.resolve(TermId::from_bits(*cell)?).ok());
    assert_eq!(Vec::from_iter(resolved), ["UNDEF", "2", "3"].map(term));
}

#[test]
fn every_term_comes_back_as_it_went_in_and_has_one_cell() {
    let samples = Vec::from_iter(SAMPLES.iter().map(|text| term(text)));
    for coding in CODINGS {
        let evaluation = Evaluation::new(coding);
        let cells = evaluation.cells(&samples);
        assert_eq!(evaluation.cells(&samples), cells);
        for text in ["?a", "COALESCE(?a)", ":first(?a)", "OBJECT(TRIPLE(:s, :p, ?a))"] {
            let expression = evaluation.compile(&parse(text)).unwrap();
            for output in CODINGS {
                let results =
                    expression.evaluate(column(&cells), &evaluation.terms, output).unwrap();
                assert_eq!(evaluation.terms.resolve(&results, output).unwrap(), samples);
            }
        }
    }
}

#[test]
fn threads_can_share_an_evaluation() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<(Terms, Reader<'_>, Expression, Aggregate, Arguments, Accumulator)>();

    let store = Store::new();
    let query = store.query();
    let cells = store.cells(0..100);
    let expression = query.compile(&parse("REPLACE(STR(?a), '7', 'x')")).unwrap();
    let run = || expression.evaluate(column(&cells), &query.terms, Coding::Computed).unwrap();
    let results = std::thread::scope(|scope| {
        [(); 4].map(|()| scope.spawn(run)).map(|thread| thread.join().unwrap())
    });
    assert!(results.iter().all(|result| *result == run()));
}
