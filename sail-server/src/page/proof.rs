//! `/proof`: a part of what `/explain` gives whole, so that a large proof loads as it is opened.
//!
//! Nothing is kept between requests. Each finds the proof again, and a `digest` tells whether its
//! steps still have the numbers that the page knows.

use crate::call::{Call, term};
use crate::inspect::graph;
use crate::reply::{Failure, Outcome, Reply, bad, missing};
use axum::http::StatusCode;
use sail_api::rdf::Triple;
use sail_api::{Proof, Reason, Step};
use serde_json::{Map, json};
use std::hash::{DefaultHasher, Hash, Hasher};

/// So many of the steps below one step come at a time.
const WIDTH: usize = 50;
/// A part has the levels further down too, until it has so many steps.
const STEPS: usize = 300;

/// The premises, and then the undefined statements of each absence.
fn below(step: &Step) -> impl Iterator<Item = usize> {
    step.premises.iter().chain(step.absences.iter().flat_map(|own| &own.undefined)).copied()
}

/// The steps that are `wanted`, and those nearest below them.
fn part(proof: &Proof, mut wanted: Vec<usize>) -> Vec<usize> {
    let mut next = 0;
    while next < wanted.len() && wanted.len() < STEPS {
        for place in below(&proof.steps[wanted[next]]).take(WIDTH) {
            if !wanted.contains(&place) {
                wanted.push(place);
            }
        }
        next += 1;
    }
    wanted
}

fn digest(proof: &Proof) -> String {
    let mut hasher = DefaultHasher::new();
    for step in &proof.steps {
        (&step.context, step.triple, Vec::from_iter(below(step))).hash(&mut hasher);
    }
    format!("{:x}", hasher.finish())
}

/// The proof of `s`, `p` and `o` in a `graph`, from its first step or from each `step` that is named.
pub(crate) fn proof(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let [s, p, o] = ["s", "p", "o"].map(|name| term(call.required(name)?));
    let triple = Triple::from_terms(s?, p?, o?)
        .or_else(|cause| bad(format!("that is no triple: {cause}")))?;
    let why = call.stack().repository().explain(&triple, &graph(call)?)?;
    let why = why.ok_or_else(|| missing(format!("{triple} does not hold there")))?;
    let proof = why.proof();
    let digest = digest(proof);
    if call.param("digest")?.is_some_and(|known| known != digest) {
        let message = "the proof has changed since it was opened: ask again";
        return Err(Failure(StatusCode::CONFLICT, message.into()));
    }
    let wanted = call.params("step").take(STEPS).map(|text| {
        let place = text.parse().ok().filter(|place| *place < proof.steps.len());
        place.map_or_else(|| bad(format!("the proof has no step {text:?}")), Ok)
    });
    let wanted = wanted.collect::<Outcome<Vec<usize>>>()?;
    let mut steps = Map::new();
    for place in part(proof, if wanted.is_empty() { vec![0] } else { wanted }) {
        let mut step = why.step_to_json(&proof.steps[place])?;
        // With its lines, to be shown as code.
        if let Reason::Rule { text, .. } = &proof.steps[place].reason {
            step["rule"]["text"] = json!(text.as_deref());
        }
        steps.insert(place.to_string(), step);
    }
    reply.text("application/json", &json!({ "steps": steps, "digest": digest }).to_string())
}
