//! Messages in which `{?name}` or `{$name}` stands for the value of a variable.

use oxrdf::{Literal, Term, Variable};
use sail_api::{Dictionary, Result};
use sail_engine::{Function, Rows, Value};
use std::sync::Arc;

pub(super) fn has_placeholders(message: &Literal) -> bool {
    message.value().contains("{?") || message.value().contains("{$")
}

/// A message as a function of some variables. A placeholder whose variable has no value stays as it is.
pub(super) struct Template {
    message: Literal,
    variables: Vec<Variable>,
}

impl Template {
    pub(super) fn new(message: &Literal, variables: &[Variable]) -> Self {
        Self { message: message.clone(), variables: variables.to_vec() }
    }

    /// What a value brings in is not searched for placeholders.
    fn fill(&self, dictionary: &dyn Dictionary, row: &[Value]) -> Result<Literal> {
        let mut pieces = self.message.value().split('{');
        let mut text = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let placeholder = piece.strip_prefix(['?', '$']).and_then(|rest| rest.split_once('}'));
            let found = placeholder.and_then(|(name, rest)| {
                Some((row[self.variables.iter().position(|it| it.as_str() == name)?]?, rest))
            });
            let Some((id, rest)) = found else {
                text.extend(["{", piece]);
                continue;
            };
            match dictionary.resolve(id)? {
                Term::Literal(literal) => text.push_str(literal.value()),
                Term::NamedNode(iri) => text.push_str(iri.as_str()),
                other => text.push_str(&other.to_string()),
            }
            text.push_str(rest);
        }
        Ok(match self.message.language() {
            Some(tag) => Literal::new_language_tagged_literal_unchecked(text, tag),
            None => Literal::new_typed_literal(text, self.message.datatype()),
        })
    }
}

impl Function for Template {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let message = |row| dictionary.intern(self.fill(&**dictionary, row)?.as_ref().into());
        args.iter().map(|row| message(row).map(Some)).collect()
    }
}
