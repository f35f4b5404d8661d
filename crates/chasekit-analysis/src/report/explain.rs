//! Puts the results of the analysis into words.

use std::fmt;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span, count, find_word, list, some_of, unsupported};
use chasekit_engine::Limit;
use chasekit_plan::{Program, document};
use chasekit_syntax::print::Notation;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Query, Rule, Term};
use chasekit_value::Dialect;

use super::{Analysis, Criterion, Verdict};
use crate::divergence::{DEEP, TwoOrders, Witness};
use crate::graph::Edge;
use crate::rules::{Egds, Unbounded};
use crate::saturation::{Component, Obstacle, ObstacleKind, Saturation};
use crate::tree::TreeRefusal;

/// The most rules, edges or components that one message lists.
const MOST: usize = 6;

impl fmt::Display for Analysis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.verdict(), self.criterion, self.stopped_by) {
            (_, Some(criterion), _) => writeln!(f, "terminates: the chase ends on every database, by {criterion}")?,
            (Verdict::Diverges, _, _) => writeln!(f, "diverges: on some databases the chase never ends")?,
            (_, _, Some(limit)) => writeln!(f, "unknown: the analysis was stopped by {limit}")?,
            _ => writeln!(f, "unknown: neither termination nor divergence could be proved")?,
        }
        let answer = |holds: bool| if holds { "yes" } else { "no" };
        let mut line = |name: &str, value: &str| write!(f, "\n  {name:<16} {value}");
        line("weakly acyclic", answer(self.is_weakly_acyclic))?;
        if let Some(graph) = self.graph() {
            let has_other_cause = graph.is_acyclic() && !self.is_jointly_acyclic();
            let cause = if has_other_cause { ", for computed values or merges" } else { "" };
            line("jointly acyclic", &format!("{}{cause}", answer(self.is_jointly_acyclic())))?;
            let sizes =
                [count(graph.variables().len(), "vertex", "vertices"), count(graph.edges().len(), "edge", "edges")];
            line("graph", &sizes.join(", "))?;
        }
        if !matches!(self.saturation, Saturation::NotPlain) {
            line("saturating", self.is_saturating().map_or("not decided", answer))?;
        }
        if let Some(ranking) = self.ranking() {
            let bound = if ranking.is_least() { "" } else { " (an upper bound, as the budget ran out)" };
            line("rank", &format!("{}{bound}", ranking.rank()))?;
            line("size of result", &format!("at most {} in the size of the database", ranking.size_bound()))?;
            let class = self.shape.space_complexity().unwrap_or_else(|| ranking.time_complexity());
            line("queries", &format!("in {class} (data complexity)"))?;
            // At rank 0 there is no tree of nulls to speak of.
            if ranking.rank() > 0 {
                line("arboreous", answer(self.shape.is_arboreous()))?;
                line("path-guarded", answer(self.shape.is_path_guarded()))?;
            }
        }
        match self.shape.refusal() {
            Some(TreeRefusal::Undecided) => line("tree chase", "not decided")?,
            refusal => line("tree chase", answer(refusal.is_none()))?,
        }
        for explanation in &self.explanations {
            write!(f, "\n\n{explanation}")?;
        }
        if self.verdict() == Verdict::Diverges {
            let help = "`chasekit query`, or `chasekit::query` in Rust, needs no finished chase for its answers";
            write!(f, "\n\nhelp: {help}")?;
        }
        Ok(())
    }
}

/// The notes that explain `analysis`, on the lines of `program`.
pub(crate) fn explain(analysis: &Analysis, program: &Program) -> Vec<Diagnostic> {
    let mut notes: Vec<Diagnostic> = analysis.witness().iter().map(|witness| divergence(witness, program)).collect();
    if analysis.verdict() == Verdict::Unknown {
        notes.extend(analysis.divergence.two_orders.as_ref().map(two_orders));
    }
    notes.extend(analysis.egds.map(|egds| with_egds(egds, analysis, program)));
    notes.extend(analysis.growth.unbounded.iter().take(MOST).map(|cycle| unbounded(cycle, program)));
    if !analysis.terminates() {
        let rules = analysis.growth.with_stalling_counter.iter().take(MOST);
        notes.extend(rules.map(|&rule| stalling_counter(rule, program)));
    }
    match &analysis.saturation {
        Saturation::NotPlain => {}
        Saturation::Saturating(ranking) => {
            let mut cyclic: Vec<&Component> = ranking.components().iter().filter(|it| !it.edges.is_empty()).collect();
            cyclic.sort_by_key(|component| std::cmp::Reverse(component.rank));
            notes.extend(cyclic.iter().take(MOST).map(|component| saturating(component, program)));
            if cyclic.len() > MOST {
                let more = count(cyclic.len() - MOST, "more component is", "more components are");
                notes.push(note(format!("{more} saturating")).done());
            }
            notes.extend(analysis.shape.refusal().map(|refusal| refused(refusal, program, note).done()));
        }
        Saturation::NotSaturating(obstacle) => {
            if analysis.terminates() {
                let reassurance = "nothing needs mending; what follows only matters for a rank and for the tree chase";
                notes.push(note(reassurance).done());
            }
            notes.push(not_saturating(obstacle, program));
        }
        Saturation::Stopped(limit) => notes.push(stopped(*limit)),
    }
    if let Some(rules) = &analysis.suggestion {
        let notation = Notation::of(document(program));
        let listed: String = rules.iter().map(|rule| format!("\n    {}", notation.rule(rule))).collect();
        let these = if rules.len() == 1 { "this Datalog rule" } else { "these Datalog rules" };
        let hint = format!("this changes what the program derives, so add only what is true of your domain:{listed}");
        notes.push(note(format!("with {these}, the program would be saturating")).hint(hint).done());
    }
    notes
}

fn note(message: impl Into<String>) -> DiagnosticBuilder {
    DiagnosticBuilder::note(message)
}

/// The note that `limit` stopped the test of the saturation criterion, with a hint on how to raise that limit.
fn stopped(limit: Limit) -> Diagnostic {
    let draft = note(format!("the search for saturating edges was stopped by {limit}"));
    let (flag, method) = match limit {
        Limit::Budget => ("--budget", "budget"),
        Limit::Time => ("--timeout", "timeout"),
        Limit::Memory => ("--max-memory", "max_memory"),
        _ => return draft.done(),
    };
    draft.hint(format!("raise it with `{flag}`, or with `Options::{method}` in Rust")).done()
}

/// A caption for each rule of `program`, for pictures of the graph. An existential rule gets the name that the user
/// gave it, or else the predicate of its last head atom with an existential variable. Other rules get an empty one.
pub(crate) fn captions(program: &Program) -> Vec<String> {
    let caption = |rule: &Rule| {
        let is_new = |atom: &&Atom| atom.terms().iter().any(|term| matches!(term, Term::Existential(_)));
        let predicate = rule.head().iter().rfind(is_new)?.predicate();
        Some(rule.label().or(predicate.rsplit(['/', '#']).next()).unwrap_or(predicate).to_owned())
    };
    program.rules().iter().map(|rule| caption(rule).unwrap_or_default()).collect()
}

/// The span of the first occurrence of the variable `name` in `atoms`.
fn span_of(atoms: &[Atom], name: &str, program: &Program) -> Option<Span> {
    let has_it = |atom: &&Atom| atom.terms().iter().any(|term| term.name() == Some(name));
    let span = atoms.iter().find(has_it)?.span()?;
    let marks: &[&str] = if program.dialect() == Dialect::Dlgp { &[""] } else { &["?", "!", ""] };
    let spans = marks.iter().map(|mark| find_word(span, &format!("{mark}{name}")));
    spans.min_by_key(|found| found.text().len() == span.text().len())
}

/// The path `edges` as text, cut short if it is long.
fn path(edges: &[Edge]) -> String {
    let steps = edges.iter().take(2 * MOST).map(|edge| format!(" -?{}-> {}", edge.label, edge.target));
    let start = edges.first().map(|edge| edge.source.to_string()).unwrap_or_default();
    start + &steps.collect::<String>() + if edges.len() > 2 * MOST { " …" } else { "" }
}

/// Marks in the message `draft` the body variable that labels each of the first few `edges`, and says whose nulls it
/// can hold.
fn mark_edges(mut draft: DiagnosticBuilder, edges: &[Edge], program: &Program) -> DiagnosticBuilder {
    let mut seen = foldhash::HashSet::default();
    for edge in edges.iter().filter(|edge| seen.insert((&edge.target, &edge.label))).take(MOST) {
        let rule = &program.rules()[edge.target.rule];
        draft = draft.at(&span_of(rule.body(), &edge.label, program), format!("can be a null of {}", edge.source));
    }
    draft
}

/// The note that `component` meets the saturation criterion for termination. It gives the rank, and the edges E that
/// break the component's cycles.
fn saturating(component: &Component, program: &Program) -> Diagnostic {
    let Component { variables, edges, rank, .. } = component;
    let listed = list(edges.iter().take(MOST)) + if edges.len() > MOST { ", …" } else { "" };
    let size = count(variables.len(), "variable", "variables");
    let draft = note(format!("a component of {size} is saturating, with rank {rank} and E = {{{listed}}}"));
    let hint = "along a chain of nulls, a rule of E is applied only once for the same values of its other frontier \
                variables";
    mark_edges(draft, edges, program).hint(hint).done()
}

/// The note on why a component of the dependency graph fails the saturation criterion for termination.
fn not_saturating(obstacle: &Obstacle, program: &Program) -> Diagnostic {
    let cycle = path(obstacle.cycle());
    let Some(failure) = obstacle.failure() else {
        let (why, hint) = match obstacle.kind() {
            ObstacleKind::Confluence => (
                "each of its rules takes nulls of the cycle through several variables",
                "saturation needs a rule on each cycle that takes them through one variable",
            ),
            _ => (
                "it shares a component with cycles through other positions",
                "saturation needs the edges that break the cycles of a component to lead to nulls that reach the same positions",
            ),
        };
        let draft = note(format!("not saturating: no edge can break the cycle {cycle}, as {why}"));
        return mark_edges(draft, obstacle.cycle(), program).hint(hint).done();
    };
    let laps: Vec<String> = obstacle.laps().map(path).collect();
    let fails = match &laps[..] {
        [lap] => format!("the lap {lap} is not base-propagating"),
        _ => format!("the laps {} are not step-propagating", laps.join(" and then ")),
    };
    let head = &program.rules()[failure.rule()].head()[failure.head_atom()];
    let draft = note(format!("not saturating: the Datalog rules do not cut short the cycle {cycle}"))
        .at(head.span(), "no Datalog rule carries this atom on to the next null");
    let notation = Notation::of(document(program));
    let missing = notation.atoms(std::slice::from_ref(failure.missing()));
    let mut hint = format!("{fails}:\n`{missing}` does not follow from\n`{}`", notation.atoms(failure.premises()));
    if program.rules().iter().any(|rule| rule.is_datalog() && !rule.head().is_empty() && !rule.is_plain()) {
        hint += "\na Datalog rule is not counted on if a negation, a test or a function may keep it from applying";
    }
    mark_edges(draft, obstacle.cycle(), program).hint(hint).done()
}

/// The note that the chase diverges. It names the rules that are applied for ever, and prints the database of
/// `witness`.
fn divergence(witness: &Witness, program: &Program) -> Diagnostic {
    let rules = witness.rules();
    let numbers = some_of(rules.iter().map(|rule| rule + 1), 4 * MOST);
    let message = match (witness.endless.is_periodic, rules) {
        (true, [first, rest @ ..]) if rest.iter().all(|rule| rule == first) => {
            format!("rule {} is applied to its own nulls for ever", first + 1)
        }
        (true, _) => format!("rules {numbers} are applied in turn for ever"),
        (false, [_]) => format!("in any order of triggers, rule {numbers} is applied for ever"),
        (false, _) => format!("in any order of triggers, some of the rules {numbers} are applied for ever"),
    };
    // An earlier stratum, or Datalog rules that compute, may keep the loop from getting its turn.
    let is_plain = program.rules().iter().all(Rule::is_plain);
    let message = if is_plain { message } else { message + ", unless other rules already run for ever" };
    let mut draft = note(message);
    for rule in indexmap::IndexSet::<&usize>::from_iter(rules).into_iter().take(MOST) {
        draft = draft.at(program.rules()[*rule].span(), format!("rule {}", rule + 1));
    }
    draft.hint(format!("the chase does not end on this database:{}", indented(&witness.database_text()))).done()
}

fn indented(text: &str) -> String {
    text.lines().map(|line| format!("\n    {line}")).collect()
}

/// The note that termination seems to depend on the order of triggers.
fn two_orders(seen: &TwoOrders) -> Diagnostic {
    let ended = format!("one order ended with {}", count(seen.nulls, "null", "nulls"));
    let other = format!("another was given up when its nulls were nested {DEEP} deep");
    let hint = format!("on this database, {ended}, and {other}:{}", indented(&seen.database));
    note("whether the chase ends seems to depend on the order of triggers").hint(hint).done()
}

/// The note on why the verdict holds with the EGDs, or why they prevent one.
fn with_egds(egds: Egds, analysis: &Analysis, program: &Program) -> Diagnostic {
    let span = program.rules()[egds.rule].equalities()[0].span();
    let message = match (analysis.criterion, analysis.without_egds) {
        _ if analysis.witness().is_some() => {
            "the equality rules do not end the loop: on this database, none of its terms can merge".to_owned()
        }
        (Some(_), Some(Criterion::WeakAcyclicity)) => "weak acyclicity holds with equality rules too".to_owned(),
        (Some(criterion), _) if egds.is_harmless => {
            format!("{criterion} holds with the equality rules, as they can merge no null that a rule has made")
        }
        (Some(criterion), _) => {
            format!("{criterion} holds with the equality rules, as it does for ordinary rules that can do all they can")
        }
        (None, Some(criterion)) if !egds.is_harmless && analysis.growth.unbounded.is_empty() => {
            let message = format!("{criterion} holds without the equality rules, but could not be shown with them");
            let draft = note(message).at(span, "a merge may give a rule new matches");
            return draft.hint("rules that were weakly acyclic would end with any equality rules").done();
        }
        (None, _) => "the equality rules are taken into account: a merge may start a loop, or end one".to_owned(),
    };
    note(message).at(span, "").done()
}

/// The note on a `cycle` that computes values with no known bound.
fn unbounded(cycle: &Unbounded, program: &Program) -> Diagnostic {
    let rules = some_of(cycle.rules.iter().map(|rule| rule + 1), 2 * MOST);
    let who = if cycle.rules.len() == 1 { format!("rule {rules} computes") } else { format!("rules {rules} compute") };
    let mut draft = note(format!("{who} new values in a cycle, and no bound for it is known"));
    for call in cycle.calls.iter().take(MOST) {
        draft = draft.at(call.span(), "this is computed from its own results");
    }
    let marked = if cycle.rules.len() > 1 { MOST } else { 0 };
    for &rule in cycle.rules.iter().take(marked) {
        let span = program.rules()[rule].head().first().map_or(program.rules()[rule].span(), Atom::span);
        draft = draft.at(span, format!("rule {}", rule + 1));
    }
    let how = "a cycle ends if it adds or subtracts towards a bound, as in `n(?x + 1) :- n(?x), ?x < 100 .`";
    draft.hint(format!("{how}\na step by a variable needs a test of its sign, such as `?w > 0`")).done()
}

/// The note that the recursion of `rule` counts towards a bound, but is not proved to end: its counter may be a double
/// so large that adding to it changes nothing.
fn stalling_counter(rule: usize, program: &Program) -> Diagnostic {
    let message = format!("the recursion of rule {} has a counter, but that is not known to be an integer", rule + 1);
    let hint = "adding 1 leaves a double such as 1e300 as it is; step by integers, and test the counter with \
                `isInteger` or keep it between two constants";
    note(message).at(program.rules()[rule].span(), "").hint(hint).done()
}

/// The error that says why the tree chase does not take `query`. Returns `None` if it is a plain conjunctive query,
/// which the tree chase takes.
pub fn query_refusal(query: &Query) -> Option<Diagnostic> {
    let (feature, span) = Statement::from(query).first_feature()?;
    let error = unsupported(format!("the tree chase does not take this query: it has {feature}"));
    Some(error.at(span, "").hint("the ordinary chase takes it").done())
}

/// The error that says why the tree chase does not take the rules of `program`.
pub fn refusal_diagnostic(refusal: &TreeRefusal, program: &Program) -> Diagnostic {
    refused(refusal, program, unsupported).done()
}

/// The message that says why the tree chase does not take the rules of `program`. `start` builds a note or an error
/// from its first line.
fn refused(refusal: &TreeRefusal, program: &Program, start: fn(String) -> DiagnosticBuilder) -> DiagnosticBuilder {
    let start = |why: String| start(format!("the tree chase does not take these rules: {why}"));
    let (rule, [first, second], why) = match refusal {
        TreeRefusal::NotSaturating => {
            let hint = "`chasekit analyze`, or `chasekit::analyze` in Rust, says why";
            return start("they are not saturating".to_owned()).hint(hint);
        }
        TreeRefusal::Undecided => {
            return start("they could not be shown to be saturating".to_owned())
                .hint("raise the budget with `--budget`, or with `Options::budget` in Rust");
        }
        TreeRefusal::NotPlain => {
            let (feature, span) = document(program).statements().find_map(Statement::first_feature).unwrap_or_default();
            return start(format!("they have {feature}")).at(span, "").hint("the ordinary chase takes them");
        }
        TreeRefusal::TwoParents { rule, variables } => {
            (rule, variables, "can both be nulls of the greatest rank, so the new null has two parents")
        }
        TreeRefusal::NotPathGuarded { rule, variables } => {
            (rule, variables, "may lie on different branches, so it is not path-guarded")
        }
    };
    let of_rule = &program.rules()[*rule];
    let hint = if of_rule.span().is_some() { String::new() } else { format!("; the rule is `{of_rule}`") };
    start(format!("in rule {}, ?{first} and ?{second} {why}", rule + 1))
        .at(&span_of(of_rule.body(), first, program), "this variable")
        .at(&span_of(of_rule.body(), second, program), "and this one")
        .hint(format!("the ordinary chase takes them{hint}"))
}
