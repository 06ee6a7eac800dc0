//! `ADD`, `COPY` and `MOVE`.
//!
//! spargebra turns them into `INSERT … WHERE`, to which a request's dataset and bindings would apply.
//! So an operation is put in as a mark wherever a run of them starts or ends.

use super::{Edit, MARK, insertion};
use crate::syntax::token::{Kind, Token};
use spargebra::GraphUpdateOperation;
use spargebra::term::TermPattern;

/// One operation of an update.
#[derive(Clone)]
pub(crate) struct Operation {
    pub(crate) algebra: GraphUpdateOperation,
    /// Whether it is a step of `ADD`, `COPY` or `MOVE`.
    pub(crate) is_transfer: bool,
}

pub(super) fn mark(tokens: &[Token<'_>], edits: &mut Vec<Edit>) {
    let mut depth = 0_usize;
    let mut expects_operation = true;
    let mut is_transfer = false;
    for token in tokens {
        match token.text {
            "{" | "(" => depth += 1,
            "}" | ")" => depth = depth.saturating_sub(1),
            ";" if depth == 0 => expects_operation = true,
            _ => {}
        }
        if expects_operation
            && token.kind == Kind::Word
            && !token.is_any_word(&["PREFIX", "BASE", "VERSION"])
        {
            expects_operation = false;
            if is_transfer != ["ADD", "COPY", "MOVE"].iter().any(|it| token.starts_with_word(it)) {
                is_transfer = !is_transfer;
                let mark = format!("INSERT {{ ?{MARK} ?{MARK} ?{MARK} }} WHERE {{}} ; ");
                edits.push(insertion(token.start, mark));
            }
        }
    }
}

fn is_mark(operation: &GraphUpdateOperation) -> bool {
    let GraphUpdateOperation::DeleteInsert { insert, .. } = operation else { return false };
    insert.first().is_some_and(
        |quad| matches!(&quad.subject, TermPattern::Variable(it) if it.as_str().starts_with(MARK)),
    )
}

/// The operations without the marks.
pub(crate) fn unmarked(parsed: Vec<GraphUpdateOperation>) -> Vec<Operation> {
    let mut is_transfer = false;
    let mut operations = Vec::new();
    for algebra in parsed {
        if is_mark(&algebra) {
            is_transfer = !is_transfer;
        } else {
            operations.push(Operation { algebra, is_transfer });
        }
    }
    operations
}
