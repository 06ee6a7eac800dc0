//! The mistakes within one definition.

use super::nearest::{nearest, slips};
use super::survey::{Graphs, Survey, matched_in};
use super::{Finding, WarningKind};
use sail_api::Result;
use sail_api::rdf::{GraphName, NamedNode, Quad, Term, Variable};
use sail_sparql::internal::{Name, Names, Outline, Places, Read, Role};

struct Review<'a, 's> {
    survey: &'a mut Survey<'s>,
    /// The graph that is defined.
    own: &'a NamedNode,
    places: Places<'a>,
    /// With the definition's own prefixes.
    names: Names,
    findings: Vec<Finding>,
    /// The warning for a forgotten `FROM`, unless another can tell which graph was meant.
    reads_nothing: Option<String>,
}

pub(super) fn findings(definition: &Quad, survey: &mut Survey<'_>) -> Result<Vec<Finding>> {
    let GraphName::NamedNode(own) = &definition.graph_name else { return Ok(Vec::new()) };
    let query = super::text_of(definition);
    let places = Places::new(query.unwrap_or_default(), &survey.namespaces);
    let outlines = query.map(|query| survey.outlines(query)).transpose()?.unwrap_or_default();
    let names = Names::new(places.prefixes());
    let mut review =
        Review { survey, own, places, names, findings: Vec::new(), reads_nothing: None };
    if let Term::NamedNode(contained) = &definition.object {
        review.graph(contained)?;
    }
    for outline in &outlines {
        for variable in &outline.unbound {
            review.unbound(variable, outline, "no triple with it is derived");
        }
        for variable in
            outline.unbound_in_expressions.iter().filter(|it| !outline.unbound.contains(it))
        {
            review.unbound(variable, outline, "it has no value there");
        }
        for graph in outline.dataset.iter().flatten().flatten() {
            review.graph(graph)?;
        }
        outline.reads.iter().try_for_each(|read| review.read(read, outline))?;
    }
    if let Some(message) = review.reads_nothing.take()
        && review.findings.iter().all(|finding| finding.kind != WarningKind::Dataset)
    {
        review.warn(WarningKind::Dataset, review.places.start(), message);
    }
    review.findings.sort_by_key(|finding| finding.offset);
    Ok(review.findings)
}

impl Review<'_, '_> {
    fn warn(&mut self, kind: WarningKind, offset: usize, message: String) {
        if self.findings.iter().all(|earlier| earlier.message != message) {
            self.findings.push(Finding { kind, offset, message });
        }
    }

    fn label(&self, iri: &NamedNode) -> String {
        self.names.term(iri.into())
    }

    fn suggestion(&self, meant: Option<&NamedNode>) -> String {
        meant.map(|it| format!("; did you mean {}?", self.label(it))).unwrap_or_default()
    }

    fn unbound(&mut self, variable: &Variable, outline: &Outline, effect: &str) {
        let distance = |other| Some((slips(variable.as_str(), Variable::as_str(other))?, other));
        let fix = match outline.bound.iter().filter_map(distance).min() {
            Some((_, meant)) if meant.as_str().len() > 1 => format!("did you mean {meant}?"),
            _ if outline.unbound.contains(variable) => {
                "bind it in WHERE, or write a blank node for a new thing".to_owned()
            }
            _ => "bind it in WHERE".to_owned(),
        };
        let message = format!("nothing binds {variable}, so {effect}; {fix}");
        self.warn(WarningKind::UnboundVariable, self.places.variable(variable), message);
    }

    /// Warns unless a graph exists, and tells whether it does.
    fn graph(&mut self, graph: &NamedNode) -> Result<bool> {
        let exists = self.survey.exists(graph)?;
        if !exists {
            let fix = self.suggestion(nearest(graph, &self.survey.graphs()?));
            let message =
                format!("there is no graph {}, so it reads as empty{fix}", self.label(graph));
            self.warn(WarningKind::AbsentGraph, self.places.iri(graph), message);
        }
        Ok(exists)
    }

    fn read(&mut self, read: &Read, outline: &Outline) -> Result<()> {
        let graphs = matched_in(&read.graph, outline, self.own);
        if graphs.as_ref().is_some_and(Vec::is_empty) {
            self.outside_the_dataset(read);
            return Ok(());
        }
        for graph in graphs.iter().flatten() {
            if !self.graph(graph)? {
                return Ok(());
            }
        }
        let reads_only_itself = read.graph.is_none() && outline.dataset.is_none();
        match &read.name {
            Some(name) if !self.survey.is_known(name, &graphs)? => {
                self.unknown(name, read.role, &graphs, reads_only_itself)?;
            }
            None if reads_only_itself
                && read.role == Role::Required
                && outline.reads.iter().all(|it| {
                    it.name.is_none() || it.graph.is_some() || it.role == Role::Optional
                })
                && !self.survey.has_data(self.own)? =>
            {
                let message = format!(
                    "without FROM it reads only {}, which has no data; add FROM \
                     with the graph to read",
                    self.label(self.own)
                );
                self.reads_nothing = Some(message);
            }
            _ => {}
        }
        Ok(())
    }

    /// For a pattern in a graph that the dataset clause leaves out.
    fn outside_the_dataset(&mut self, read: &Read) {
        let (offset, message) = match &read.graph {
            Some(Some(graph)) => {
                let name = self.label(graph);
                let message = format!(
                    "GRAPH {name} matches nothing: beside FROM, GRAPH sees only the graphs of \
                     FROM NAMED; add FROM NAMED {name}"
                );
                (self.places.graph(Some(graph)), message)
            }
            Some(None) => {
                let message = "GRAPH matches nothing: beside FROM, it sees only the graphs of \
                               FROM NAMED; add FROM NAMED for each graph";
                (self.places.graph(None), message.to_owned())
            }
            None => {
                let message = "the patterns outside GRAPH match nothing: with only FROM NAMED, the \
                               default graph is empty; add FROM";
                (self.places.start(), message.to_owned())
            }
        };
        self.warn(WarningKind::Dataset, offset, message);
    }

    /// For a predicate or a class that nothing stores or derives in the graphs that it is looked for in.
    fn unknown(
        &mut self,
        name: &Name,
        role: Role,
        graphs: &Graphs,
        lacks_from: bool,
    ) -> Result<()> {
        let is_alike =
            |other: &&Name| std::mem::discriminant(*other) == std::mem::discriminant(name);
        let near_in = |survey: &mut Survey<'_>, graphs: &Graphs| -> Result<Option<NamedNode>> {
            let names = survey.names_in(graphs)?;
            Ok(nearest(name.iri(), names.iter().filter(is_alike).map(Name::iri)).cloned())
        };
        if role == Role::Optional && self.survey.is_declared(name.iri(), graphs)? {
            return Ok(());
        }
        let elsewhere = self.survey.elsewhere(name, self.own)?;
        let offset = self.places.iri(name.iri());
        let label = self.label(name.iri());
        if let (Some(GraphName::NamedNode(other)), true) = (&elsewhere, lacks_from) {
            let (own, other) = (self.label(self.own), self.label(other));
            let message = format!(
                "without FROM it reads only {own}, and {label} is in {other}; add FROM {other}"
            );
            if self.findings.iter().all(|it| !it.message.ends_with(&format!("add FROM {other}"))) {
                self.warn(WarningKind::Dataset, offset, message);
            }
            return Ok(());
        }
        let fix = match (elsewhere, near_in(self.survey, graphs)?) {
            (Some(GraphName::NamedNode(other)), _) => format!("; it is in {}", self.label(&other)),
            (Some(GraphName::DefaultGraph), _) => {
                "; it is in the default graph, which no definition can read: put that data into a \
                 named graph"
                    .to_owned()
            }
            (_, Some(meant)) => self.suggestion(Some(&meant)),
            // That nobody has left yet is no mistake in a view of those who have not.
            _ if role == Role::Optional => return Ok(()),
            _ if !self.survey.infers() && self.survey.is_declared(name.iri(), graphs)? => {
                "; if it should follow from the schema, put a regime such as rdfs before networked in the layers"
                    .into()
            }
            _ => match near_in(self.survey, &None)? {
                Some(meant) => format!("; another graph has {}", self.label(&meant)),
                None => String::new(),
            },
        };
        let place = graphs.as_ref().map_or("any named graph".to_owned(), |graphs| {
            Vec::from_iter(graphs.iter().map(|graph| self.label(graph))).join(" or ")
        });
        let kind = if matches!(name, Name::Class(_)) { "class" } else { "predicate" };
        let message = format!("nothing stores or derives the {kind} {label} in {place}{fix}");
        self.warn(WarningKind::UnknownName, offset, message);
        Ok(())
    }
}
