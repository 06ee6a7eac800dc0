use crate::{Model, Write};
use sail_api::rdf::{GraphName, Literal, NamedNode, Quad};
use sail_api::{ErrorKind, Sail};
use std::any::Any;
use std::sync::Arc;

/// Makes a fresh stack. A [read-only](Fixture::read_only) one must hold the quads that it is given.
/// Any other must be empty, and the suite writes them.
pub type Factory<'a> = dyn Fn(&[Quad]) -> Fixture + 'a;

/// A stack under test, with what it declares of itself. By default it can be written, and keeps terms as they are.
pub struct Fixture {
    pub(crate) sail: Arc<dyn Sail>,
    pub(crate) is_read_only: bool,
    pub(crate) respells: bool,
    pub(crate) derives: bool,
    pub(crate) tells_changes: bool,
    held: Vec<Box<dyn Any>>,
}

impl Fixture {
    /// A store or a stack.
    pub fn new(sail: impl Sail + 'static) -> Self {
        Self {
            sail: Arc::new(sail),
            is_read_only: false,
            respells: false,
            derives: false,
            tells_changes: false,
            held: Vec::new(),
        }
    }

    /// It refuses transactions, and may give its blank nodes labels of its own.
    #[must_use]
    pub fn read_only(mut self) -> Self {
        self.is_read_only = true;
        self
    }

    /// It keeps numbers and dates by value.
    #[must_use]
    pub fn respelling(mut self) -> Self {
        self.respells = true;
        self
    }

    /// It tells the layers what has changed, a transaction's own writes included. They then update
    /// their results, and need not compute them afresh.
    #[must_use]
    pub fn telling_changes(mut self) -> Self {
        self.tells_changes = true;
        self
    }

    /// Puts a layer on it. If that `derives`, more may be true than is stored.
    #[must_use]
    pub fn under(mut self, layer: &dyn sail_api::Layer, derives: bool) -> Self {
        self.sail = layer.layer(self.sail);
        self.derives = self.derives || derives;
        self.tells_changes = false;
        self
    }

    /// Keeps something, such as a folder or a server, until the stack has been dropped.
    #[must_use]
    pub fn holding(mut self, held: impl Any) -> Self {
        self.held.push(Box::new(held));
        self
    }

    /// The stack.
    pub fn sail(&self) -> &Arc<dyn Sail> {
        &self.sail
    }

    /// A stack that has some quads, and its model.
    pub(crate) fn with(factory: &Factory<'_>, quads: &[Quad]) -> (Self, Model) {
        let fixture = factory(quads);
        let mut model = Model::default();
        let write = Write::Insert(quads.to_vec());
        model.apply(&write);
        if !fixture.is_read_only {
            fixture.commit(&[write]);
        }
        (fixture, model)
    }

    /// The same, unless the stack is read-only, which is then checked.
    pub(crate) fn writable(factory: &Factory<'_>, quads: &[Quad]) -> Option<(Self, Model)> {
        let (fixture, model) = Self::with(factory, quads);
        if fixture.is_read_only {
            assert_eq!(
                fixture
                    .sail
                    .begin()
                    .and_then(|transaction| transaction.commit())
                    .unwrap_err()
                    .kind(),
                ErrorKind::Unsupported
            );
        }
        (!fixture.is_read_only).then_some((fixture, model))
    }

    pub(crate) fn commit(&self, writes: &[Write]) -> sail_api::Version {
        let mut transaction = self.sail.begin().unwrap();
        writes.iter().for_each(|write| write.apply(&mut *transaction).unwrap());
        transaction.commit().unwrap()
    }
}

pub(crate) fn iri(name: &str) -> NamedNode {
    NamedNode::new(format!("urn:kit:{name}")).unwrap()
}

/// A quad of a name and a number, in a named graph or with `""` in the default one.
pub(crate) fn quad(subject: &str, number: i64, graph: &str) -> Quad {
    Quad::new(
        iri(subject),
        iri("p"),
        Literal::from(number),
        if graph.is_empty() { GraphName::DefaultGraph } else { iri(graph).into() },
    )
}
