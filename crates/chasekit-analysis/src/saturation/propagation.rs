//! Path queries, and base and step propagation (Definitions 7 and 10 of the paper).
//!
//! An entailment is checked as in Lemma 12: freeze the variables of the premises, apply the Datalog rules,
//! and look for the conclusion.

use chasekit_engine::{Engine, Id, Limit, Meter, Pattern};
use chasekit_plan::is_generated;
use chasekit_syntax::{Atom, Term};

use crate::graph::{EdgeId, Graph};
use crate::rules::{Rules, assume, hypothetically};

/// One edge of a path in the existential dependency graph. It leaves out the source vertex, as the propagation checks
/// depend only on the rule that the edge leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PathEdge {
    pub rule: usize,
    /// The register of the edge's label: the frontier variable through which `rule` gets the null of the edge's source.
    pub label: usize,
    /// The register of the existential variable that the edge leads to.
    pub target: usize,
}

impl PathEdge {
    pub fn of(link: EdgeId, graph: &Graph) -> Self {
        let target = &graph.vertices[link.target];
        Self { rule: target.variable.rule, label: link.label as usize, target: target.slot as usize }
    }
}

/// The result of checking base or step propagation, the two conditions of the saturation criterion, on a path of the
/// existential dependency graph. Such a path stands for a chain of nulls, each made from the one before. Both checks
/// ask whether the Datalog rules derive a rule's head for the last of them, so that the rule need not be applied to it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Propagation {
    /// The check passes: along a chain of nulls that follows the path, the Datalog rules derive the head of the rule in
    /// question for the last null. So the chase does not apply the rule there.
    Holds,
    /// The check fails: along a chain of nulls that follows the path, the Datalog rules do not derive the whole head of
    /// the rule in question for the last null. So the chase may apply the rule there.
    Fails(PropagationFailure),
    /// The given edges do not form a nonempty path in the existential dependency graph of this program.
    NotAPath,
    /// A limit stopped the check before it had an answer.
    Stopped(Limit),
}

/// Why a check of base or step propagation fails on a path of the existential dependency graph: a head atom that the
/// Datalog rules do not derive from the bodies and heads of the rules on that path.
///
/// A variable `?x_2` stands for `x` in the rule of the path's second edge, and `?x_0` for any value of `x` in the
/// head that the Datalog rules are required to derive.
#[derive(Clone, Debug)]
pub struct PropagationFailure {
    premises: Vec<Atom>,
    missing: Atom,
    rule: usize,
    head_atom: usize,
}

impl PropagationFailure {
    /// The atoms from which the Datalog rules failed to derive a rule's head: the body and the head of each rule on the
    /// checked path of the existential dependency graph. Step propagation checks two paths in a row, and also assumes
    /// that head for the null at the end of the first.
    pub fn premises(&self) -> &[Atom] {
        &self.premises
    }

    /// The head atom that does not follow from the [`premises`](Self::premises).
    pub fn missing(&self) -> &Atom {
        &self.missing
    }

    /// The index of the existential rule whose head the Datalog rules would have to derive for the check to pass.
    pub fn rule(&self) -> usize {
        self.rule
    }

    /// The index, in the head of the [`rule`](Self::rule), of the atom of which [`missing`](Self::missing) is an
    /// instance.
    pub fn head_atom(&self) -> usize {
        self.head_atom
    }
}

/// The result of a check of base or step propagation, the two conditions of the saturation criterion: why it fails, or
/// `None` if it passes.
pub(crate) type Checked = Result<Option<PropagationFailure>, Limit>;

/// The atoms that a propagation check assumes, with each variable frozen to a null of its own, so that the Datalog
/// rules can run on them as facts.
struct Frozen<'a> {
    rules: &'a Rules,
    /// For each null, by its number, the rule variable that it stands for: the rule, the register, and the place of the
    /// rule on the checked path, counted from 1. The place is 0 for the extra head of step propagation.
    variables: Vec<(usize, usize, usize)>,
    /// For each edge of the checked path in the existential dependency graph, the ids in the registers of the rule that
    /// it leads to. A variable has a null that stands for it.
    steps: Vec<Vec<Id>>,
    premises: Vec<(&'a [Pattern], Vec<Id>)>,
}

impl<'a> Frozen<'a> {
    /// Freezes the body and the head of each rule on `path`. The rules are chained: the frontier variable that labels
    /// an edge is bound to the null that the previous edge's rule makes.
    fn path(rules: &'a Rules, path: &[PathEdge]) -> Self {
        let mut frozen = Self { rules, variables: Vec::new(), steps: Vec::new(), premises: Vec::new() };
        let mut previous = None;
        for step in path {
            let mut registers = frozen.rename(step.rule, frozen.steps.len() + 1);
            registers[step.label] = previous.unwrap_or(registers[step.label]);
            previous = Some(registers[step.target]);
            let clause = &rules.clauses[step.rule];
            frozen.premises.extend([(clause.body.as_slice(), registers.clone()), (&clause.head, registers.clone())]);
            frozen.steps.push(registers);
        }
        frozen
    }

    /// Freezes `rule`: returns an id for each of its registers, with a fresh null for each variable. `step` is the
    /// rule's place on the checked path. Messages use it as a suffix, so `?x` at place 2 is shown as `?x_2`.
    fn rename(&mut self, rule: usize, step: usize) -> Vec<Id> {
        self.rules.clauses[rule].assign(|slot| {
            self.variables.push((rule, slot, step));
            Id::null(self.variables.len() as u32 - 1)
        })
    }

    /// Turns `pattern`, with the ids in `registers`, into an atom to show to the user. Each null is shown as the
    /// variable that was frozen to it, such as `?x_2`.
    fn atom(&self, pattern: &Pattern, registers: &[Id]) -> Atom {
        let term = |id: Id| match id.null_number().map(|number| self.variables[number as usize]) {
            Some((rule, slot, step)) => match &self.rules.clauses[rule].names[slot] {
                name if is_generated(name) => Term::variable(format!("computed{slot}_{step}")),
                name => Term::variable(format!("{name}_{step}")),
            },
            None => Term::Constant(self.rules.constants().value(id)),
        };
        Atom::new(self.rules.name(pattern.relation), pattern.row(registers).map(term))
    }

    /// The atoms that the check assumes, without duplicates, to show to the user. Those of the helper predicates that
    /// relaxing adds to a rule are left out.
    fn atoms(&self) -> Vec<Atom> {
        let all = self.premises.iter().flat_map(|(atoms, registers)| {
            atoms.iter().filter(|atom| !self.rules.is_added(atom.relation)).map(|atom| self.atom(atom, registers))
        });
        all.collect::<indexmap::IndexSet<Atom>>().into_iter().collect()
    }

    /// Runs the rules of `datalog` on these frozen atoms, and looks for the head of `rule` with the ids in `registers`.
    /// Returns a failure with the first head atom that is missing, or `None` if all are derived.
    fn refute(&self, rule: usize, registers: &[Id], datalog: &mut Engine, meter: &mut Meter<'_>) -> Checked {
        let head = &self.rules.clauses[rule].head;
        meter.tick(32 * self.premises.len())?;
        let missing = hypothetically(datalog, |engine| {
            for (atoms, registers) in &self.premises {
                assume(engine, atoms, registers, meter)?;
            }
            engine.materialise(meter)?;
            Ok(head.iter().position(|atom| !engine.store().contains(atom.relation, atom.row(registers))))
        })?;
        let Some(head_atom) = missing else { return Ok(None) };
        meter.tick(32 * self.variables.len())?;
        let missing = self.atom(&head[head_atom], registers);
        Ok(Some(PropagationFailure { premises: self.atoms(), missing, rule, head_atom }))
    }
}

/// The path query of `path` (Definition 7 of the paper): the body and head atoms of each rule on the path, where each
/// rule takes the null of the one before. They hold along every chain of nulls that is made in that way.
pub(crate) fn path_query(rules: &Rules, path: &[PathEdge]) -> Vec<Atom> {
    Frozen::path(rules, path).atoms()
}

/// Runs the two checks of the saturation criterion, base and step propagation. Each assumes the atoms of the rules on a
/// path of the existential dependency graph, and asks whether the Datalog rules derive a certain head. No path may be
/// empty.
pub(crate) struct Propagator<'a> {
    rules: &'a Rules,
    datalog: Engine,
}

impl<'a> Propagator<'a> {
    pub fn new(rules: &'a Rules, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        Ok(Self { rules, datalog: rules.datalog(meter)? })
    }

    /// Checks base propagation. Given the bodies and heads of the rules on `path`, the Datalog rules must derive the
    /// head of the first rule again, with the path's last null in place of the frontier variable that labels the first
    /// edge. Returns the failure, if any.
    pub fn base(&mut self, path: &[PathEdge], meter: &mut Meter<'_>) -> Checked {
        let frozen = Frozen::path(self.rules, path);
        let last = path.len() - 1;
        let mut conclusion = frozen.steps[0].clone();
        conclusion[path[0].label] = frozen.steps[last][path[last].target];
        frozen.refute(path[0].rule, &conclusion, &mut self.datalog, meter)
    }

    /// Checks step propagation: that a rule which is satisfied at the end of the path `first` is still satisfied at the
    /// end of `second`, which follows it. The rule is the one that `edge` leads to. Returns the failure, if any.
    ///
    /// For each path, the rule's head is taken with the path's last null for the label of `edge`, and its first null
    /// for the existential variable. The head for `first` is assumed, and the Datalog rules must derive the one for
    /// `second`.
    pub fn step(&mut self, first: &[PathEdge], second: &[PathEdge], edge: PathEdge, meter: &mut Meter<'_>) -> Checked {
        let path = [first, second].concat();
        let mut frozen = Frozen::path(self.rules, &path);
        let context = frozen.rename(edge.rule, 0);
        let across = |start: usize, end: usize| {
            let mut registers = context.clone();
            registers[edge.target] = frozen.steps[start][path[start].target];
            registers[edge.label] = frozen.steps[end - 1][path[end - 1].target];
            registers
        };
        let (premise, conclusion) = (across(0, first.len()), across(first.len(), path.len()));
        frozen.premises.push((&self.rules.clauses[edge.rule].head, premise));
        frozen.refute(edge.rule, &conclusion, &mut self.datalog, meter)
    }
}
