//! What the terms of SPARQL++ mean, in standard algebra.

use super::algebra::{
    Variables, certain, children_mut, exists_patterns_mut, expressions, expressions_mut, extend,
    in_scope, join, mentioned, mentioned_in, operands_mut, project, wrap,
};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern,
};

/// What a variable has taken the place of.
pub(super) enum Computed {
    Call(Expression),
    Aggregate(Aggregate),
}

/// A function of the first variable, over the distinct values that all have in the pattern.
pub(super) struct Aggregate {
    pub(super) function: AggregateFunction,
    pub(super) over: Vec<Variable>,
    pub(super) pattern: GraphPattern,
}

/// A letter that SPARQL allows and Unicode has not assigned, so no query has it in a name.
const MARK: char = '\u{D7FF}';

impl Computed {
    pub(super) fn variable(place: usize) -> Variable {
        Variable::new_unchecked(format!("{MARK}{place}"))
    }
}

/// Binds each aggregate's variable below the node that uses it, and those of the `calls` on top.
pub(super) fn bind(
    pattern: &mut GraphPattern,
    computed: &[Computed],
    calls: &[usize],
) -> Result<(), String> {
    for place in calls {
        if let Computed::Call(call) = &computed[*place] {
            wrap(pattern, |inner| extend(inner, Computed::variable(*place), call.clone()));
        }
    }
    bind_aggregates(pattern, computed)
}

fn bind_aggregates(pattern: &mut GraphPattern, computed: &[Computed]) -> Result<(), String> {
    exists_patterns_mut(pattern)
        .into_iter()
        .try_for_each(|inner| bind_aggregates(inner, computed))?;
    children_mut(pattern).into_iter().try_for_each(|inner| bind_aggregates(inner, computed))?;
    let used: Variables = expressions(pattern).into_iter().flat_map(mentioned_in).collect();
    let bound_within: Variables =
        exists_patterns_mut(pattern).into_iter().flat_map(|inner| mentioned(inner)).collect();
    for variable in &used - &bound_within {
        let place =
            variable.as_str().strip_prefix(MARK).and_then(|place| place.parse::<usize>().ok());
        let Some(Computed::Aggregate(aggregate)) = place.and_then(|place| computed.get(place))
        else {
            continue;
        };
        let mut children = children_mut(pattern);
        let Some(inner) = children.pop() else { continue };
        let outside = &children.iter().flat_map(|left| in_scope(left)).collect::<Variables>()
            - &certain(inner);
        if let Some(left) = (&outside & &mentioned(&aggregate.pattern)).first() {
            return Err(format!(
                "an aggregate in an OPTIONAL uses {left}, which only the pattern before that binds"
            ));
        }
        let mut own = aggregate.pattern.clone();
        bind_aggregates(&mut own, computed)?;
        wrap(inner, |outer| aggregate.onto(outer, own, variable));
    }
    Ok(())
}

impl Aggregate {
    /// Extends each solution of `outer` with the aggregate of the solutions of `own` that agree with it.
    fn onto(
        &self,
        mut outer: GraphPattern,
        mut own: GraphPattern,
        result: Variable,
    ) -> GraphPattern {
        let helper = |name: &str| Variable::new_unchecked(format!("#{name}{}", result.as_str()));
        let distinct =
            |inner, variables| GraphPattern::Distinct { inner: project(inner, variables).into() };
        let visible = in_scope(&outer);
        let value = helper("value");
        let known = helper("known");
        let shared = &visible.iter().cloned().collect::<Variables>() & &mentioned(&own);
        if !shared.is_subset(&certain(&own)) {
            let place =
                if let GraphPattern::Filter { inner, .. } = &mut own { inner } else { &mut own };
            wrap(place, |inner| {
                join(distinct(outer.clone(), Vec::from_iter(shared.clone())), inner)
            });
        }
        let columns = &shared | &self.over.iter().cloned().collect();
        let call = match &self.function {
            AggregateFunction::Count => AggregateExpression::CountSolutions { distinct: false },
            name => AggregateExpression::FunctionCall {
                name: name.clone(),
                expr: self.over[0].clone().into(),
                distinct: false,
            },
        };
        let keys = Vec::from_iter(shared.clone());
        let groups = GraphPattern::Group {
            inner: distinct(own, Vec::from_iter(columns)).into(),
            variables: keys.clone(),
            aggregates: vec![(value.clone(), call)],
        };
        // An unbound variable matches nothing, where a join would let it match everything.
        let test = (&shared - &certain(&outer))
            .into_iter()
            .map(Expression::Bound)
            .reduce(|a, b| Expression::And(a.into(), b.into()));
        let expression = test.map(|test| {
            wrap(&mut outer, |outer| extend(outer, known.clone(), test));
            known.into()
        });
        let right = project(groups, keys.into_iter().chain([value.clone()]).collect()).into();
        let of_nothing = matches!(self.function, AggregateFunction::Count | AggregateFunction::Sum)
            .then(|| Literal::from(0).into());
        let value = Expression::Coalesce([value.into()].into_iter().chain(of_nothing).collect());
        let joined = GraphPattern::LeftJoin { left: outer.into(), right, expression };
        project(
            extend(joined, result.clone(), value),
            visible.into_iter().chain([result]).collect(),
        )
    }
}

/// Puts SPARQL's own functions in the place of XPath's and of `rdf:Resource`.
pub(super) fn translate_functions(pattern: &mut GraphPattern) {
    let mut open = vec![pattern];
    while let Some(pattern) = open.pop() {
        exists_patterns_mut(pattern).into_iter().for_each(translate_functions);
        expressions_mut(pattern).into_iter().for_each(translate);
        open.extend(children_mut(pattern));
    }
}

fn translate(expression: &mut Expression) {
    use Function as F;
    operands_mut(expression).into_iter().for_each(translate);
    let Expression::FunctionCall(F::Custom(iri), args) = expression else { return };
    let name = match iri.as_str() {
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#Resource" => Some("#"),
        other => other.strip_prefix("http://www.w3.org/2005/xpath-functions#"),
    };
    let text = |arg: &Expression| {
        Expression::Coalesce(vec![
            Expression::FunctionCall(F::Str, vec![arg.clone()]),
            Literal::from("").into(),
        ])
    };
    let not = |arg: Expression| Expression::Not(arg.into());
    let function = match (name.unwrap_or_default(), &args[..]) {
        ("concat", _) => {
            return *expression =
                Expression::FunctionCall(F::Concat, args.iter().map(text).collect());
        }
        ("not", [arg]) => return *expression = not(arg.clone()),
        ("boolean", [arg]) => return *expression = not(not(arg.clone())),
        ("true" | "false", []) => return *expression = Literal::from(name == Some("true")).into(),
        ("#", [_]) => F::Iri,
        ("string", [_]) => F::Str,
        ("string-length", [_]) => F::StrLen,
        ("substring", [_, _] | [_, _, _]) => F::SubStr,
        ("upper-case", [_]) => F::UCase,
        ("lower-case", [_]) => F::LCase,
        ("starts-with", [_, _]) => F::StrStarts,
        ("ends-with", [_, _]) => F::StrEnds,
        ("contains", [_, _]) => F::Contains,
        ("substring-before", [_, _]) => F::StrBefore,
        ("substring-after", [_, _]) => F::StrAfter,
        ("encode-for-uri", [_]) => F::EncodeForUri,
        ("matches", [_, _] | [_, _, _]) => F::Regex,
        ("replace", [_, _, _] | [_, _, _, _]) => F::Replace,
        ("abs", [_]) => F::Abs,
        ("round", [_]) => F::Round,
        ("ceiling", [_]) => F::Ceil,
        ("floor", [_]) => F::Floor,
        ("current-dateTime", []) => F::Now,
        ("year-from-dateTime" | "year-from-date", [_]) => F::Year,
        ("month-from-dateTime" | "month-from-date", [_]) => F::Month,
        ("day-from-dateTime" | "day-from-date", [_]) => F::Day,
        ("hours-from-dateTime", [_]) => F::Hours,
        ("minutes-from-dateTime", [_]) => F::Minutes,
        ("seconds-from-dateTime", [_]) => F::Seconds,
        ("timezone-from-dateTime", [_]) => F::Timezone,
        _ => return,
    };
    *expression = Expression::FunctionCall(function, std::mem::take(args));
}
