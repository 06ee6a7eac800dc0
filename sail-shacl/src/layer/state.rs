//! The validation of each version. It starts from that of an earlier one, unless the shapes differ.

use super::ShaclLayer;
use crate::shapes::{Requirement, Target};
use crate::vocab::sh;
use crate::{Shapes, Validation};
use oxrdf::NamedNode;
use sail_api::{Changes, Context, Error, ErrorKind, Holder, Result, Scan, Snapshot, Want};
use sail_engine::Versions;
use std::sync::Arc;

pub(super) struct States {
    layer: ShaclLayer,
    versions: Versions<State>,
}

pub(super) struct State {
    below: Arc<dyn Snapshot>,
    /// Or what is wrong with the shapes.
    validation: Result<Validation>,
}

impl State {
    pub(super) fn validation(&self) -> Result<&Validation> {
        self.validation.as_ref().map_err(Error::clone)
    }
}

/// Whether an error lies in what is stored, so that a commit may mend it.
fn is_of_contents(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Refused | ErrorKind::Unsupported | ErrorKind::Invalid | ErrorKind::Limit
    )
}

/// Fails for what a single validation allows and a layer cannot.
fn check_for_layer(shapes: &Shapes) -> Result<()> {
    let unsupported = |message| Err(Error::new(ErrorKind::Unsupported, message));
    if let Some(graph) = shapes.graph.subjects(sh!("shapesGraph")).first() {
        let graph = shapes.graph.show(graph);
        return unsupported(format!(
            "{graph} is linked to shapes by sh:shapesGraph, which is not supported: the layer's settings name its graphs"
        ));
    }
    for shape in &shapes.all {
        let targets = shape
            .targets
            .iter()
            .filter_map(|it| if let Target::Query(query) = it { Some(query) } else { None });
        let constraints = shape.constraints.iter().filter_map(|it| {
            if let Requirement::Query(query) = &it.requirement { Some(query) } else { None }
        });
        if targets.chain(constraints).any(|query| !query.parsed.varying().is_empty()) {
            let name = shapes.graph.name(&shape.node);
            return unsupported(format!(
                "the shape {name}: NOW is not supported in a layer, whose report changes only with a commit"
            ));
        }
    }
    Ok(())
}

impl States {
    pub(super) fn new(layer: ShaclLayer) -> Self {
        Self { layer, versions: Versions::default() }
    }

    /// The state of a snapshot. This validates nothing yet.
    pub(super) fn of(&self, below: &Arc<dyn Snapshot>) -> Result<Arc<State>> {
        self.versions.get(below.version(), |earlier| self.make(below, earlier))
    }

    /// The state that a transaction would leave. What is computed from uncommitted writes is not kept,
    /// so the `committed` state is brought up to date first. Then each commit is worked in twice, and no more.
    pub(super) fn of_transaction(
        &self,
        committed: Arc<dyn Snapshot>,
        below: Arc<dyn Snapshot>,
    ) -> Result<Arc<State>> {
        let before = self.has_same_shapes(&*committed, &*below).and_then(|is_same| {
            let state = (is_same && committed.version().is_some())
                .then(|| self.of(&committed))
                .transpose()?;
            state.iter().try_for_each(|state| state.validation()?.conforms().map(drop))?;
            Ok(state)
        });
        match before {
            Ok(Some(before)) => self.state(&below, Some(&before)),
            Err(error) if !is_of_contents(&error) => Err(error),
            _ => self.state(&below, None),
        }
    }

    fn make(&self, below: &Arc<dyn Snapshot>, earlier: Option<&State>) -> Result<Arc<State>> {
        match earlier.map(|earlier| self.has_same_shapes(&*earlier.below, &**below)) {
            Some(Ok(true)) => self.state(below, earlier),
            Some(Err(error)) if !is_of_contents(&error) => Err(error),
            _ => self.state(below, None),
        }
    }

    /// `earlier` has the same shapes.
    fn state(&self, below: &Arc<dyn Snapshot>, earlier: Option<&State>) -> Result<Arc<State>> {
        let dictionary = below.dictionary();
        let layer = &self.layer;
        let shapes = dictionary.intern(layer.shapes.as_ref().into())?;
        let report = layer.report.as_ref().map(|it| dictionary.intern(it.into())).transpose()?;
        let data = layer.data(below)?;
        let afresh = |data| {
            let is_read = |graph: &&NamedNode| {
                **graph == layer.shapes || layer.validator.graphs.contains(&(*graph).clone().into())
            };
            if let Some(graph) = layer.report.as_ref().filter(is_read) {
                return Err(Error::new(
                    ErrorKind::Invalid,
                    format!("{graph} has the report, so it cannot have the data or the shapes"),
                ));
            }
            let shapes = Shapes::of(&**below, &Context::named(shapes))?;
            check_for_layer(&shapes)?;
            layer.validator.start(&shapes, data, report.map(Context::named))
        };
        let validation = match earlier.map(State::validation) {
            Some(Ok(earlier)) => Ok(earlier.after(data)?),
            _ => afresh(data),
        };
        match validation {
            Err(error) if !is_of_contents(&error) => Err(error),
            validation => Ok(Arc::new(State { below: Arc::clone(below), validation })),
        }
    }

    fn has_same_shapes(&self, earlier: &dyn Snapshot, later: &dyn Snapshot) -> Result<bool> {
        let graph = Context::named(later.dictionary().intern(self.layer.shapes.as_ref().into())?);
        Holder::for_reading(later).scope(|| {
            for scan in
                [Want::True, Want::Undefined].map(|want| Scan::new(graph.clone()).wanting(want))
            {
                let changes = match later.diff(earlier, &scan)? {
                    Some(changes) => changes,
                    None => Changes::between(earlier, later, &scan, None)?,
                };
                if changes.added.len() + changes.removed.len() > 0 {
                    return Ok(false);
                }
            }
            Ok(true)
        })
    }
}
