//! The result of the whole analysis, and its forms: words, data and pictures.

pub(crate) mod explain;
#[cfg(feature = "pictures")]
mod picture;
#[cfg(feature = "serde")]
mod serialize;

use std::fmt;
use std::sync::Arc;

use chasekit_diagnostic::Diagnostic;
use chasekit_engine::Limit;
use chasekit_syntax::Rule;

use crate::divergence::{Findings, Witness};
use crate::graph::Graph;
use crate::rules::{Egds, Growth};
use crate::saturation::{Ranking, Saturation};
use crate::tree::{TreeRefusal, TreeShape};

/// Whether the Datalog-first restricted chase ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The chase ends on every database.
    Terminates,
    /// On some database the chase does not end.
    Diverges,
    /// Neither termination nor divergence was proved.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Terminates => "terminates",
            Self::Diverges => "diverges",
            Self::Unknown => "unknown",
        })
    }
}

/// A sufficient condition for termination of the chase on every database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Criterion {
    /// Weak acyclicity: no cycle in the graph of predicate positions passes through an existential variable.
    WeakAcyclicity,
    /// Joint acyclicity: the existential dependency [`Graph`] has no cycle.
    JointAcyclicity,
    /// Saturation (Hanisch and Krötzsch, PODS 2024): each cycle of the [`Graph`] has a rule that a chain of nulls can
    /// pass only once for the same values of the rule's other frontier variables. The Datalog rules satisfy any trigger
    /// that would repeat those values.
    Saturation,
    /// Model-faithful acyclicity: in the Skolem chase of the critical instance, no rule is applied to a null that
    /// descends from the same rule. The critical instance has every fact over the rules' constants and one more.
    Mfa,
    /// Restricted model-faithful acyclicity: like [`Mfa`](Self::Mfa), no rule is applied to a null that descends from
    /// the same rule. But the triggers that every Datalog-first chase finds satisfied are left out.
    Rmfa,
    /// Like restricted model-faithful acyclicity ([`Rmfa`](Self::Rmfa)), but a rule may occur a few times in the
    /// ancestry of a null, and not just once.
    BoundedNesting,
    /// Each strongly connected component of the [`Graph`] that has a cycle is proved finite by itself: by saturation,
    /// or by another criterion that bounds the chains of nulls in it.
    ByComponent,
    /// Each recursion that computes values counts towards a bound, as `n(?x + 1) :- n(?x), ?x < 100` does. Apart from
    /// those recursions, the [`Graph`] has no cycle.
    Counting,
    /// One chase that simulates those of all databases ends. Its facts have variables for the terms of a database.
    /// Unlike [`Rmfa`](Self::Rmfa), it remembers that a fact such as `p(!u, !u)` has the same null twice.
    SymbolicChase,
    /// The [symbolic chase](Self::SymbolicChase), which simulates the chases of all databases, ends if it may assume
    /// fairness: that no trigger waits for ever.
    Fairness,
}

impl fmt::Display for Criterion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::WeakAcyclicity => "weak acyclicity",
            Self::JointAcyclicity => "joint acyclicity",
            Self::Saturation => "saturation",
            Self::Mfa => "MFA",
            Self::Rmfa => "RMFA",
            Self::BoundedNesting => "bounded nesting",
            Self::ByComponent => "a criterion for each component",
            Self::Counting => "counting towards a bound",
            Self::SymbolicChase => "the symbolic chase",
            Self::Fairness => "the symbolic chase and fairness",
        })
    }
}

/// Whether the chase of some rules ends on every database, how large it can get, and why.
///
/// It prints as a report for people, whose wording may change.
#[derive(Clone, Debug)]
pub struct Analysis {
    /// The criterion that proves termination, with EGDs and computed values taken into account.
    pub(crate) criterion: Option<Criterion>,
    /// The criterion that proves termination, leaving EGDs and computed values aside.
    pub(crate) without_egds: Option<Criterion>,
    pub(crate) egds: Option<Egds>,
    pub(crate) is_weakly_acyclic: bool,
    pub(crate) graph: Option<Arc<Graph>>,
    pub(crate) saturation: Saturation,
    pub(crate) shape: TreeShape,
    pub(crate) divergence: Findings,
    pub(crate) suggestion: Option<Vec<Rule>>,
    pub(crate) stopped_by: Option<Limit>,
    pub(crate) growth: Growth,
    pub(crate) depends_on_order: bool,
    pub(crate) explanations: Vec<Diagnostic>,
    /// A caption for each rule, by its index, which the DOT and SVG pictures of the graph show at its vertices.
    #[cfg_attr(not(feature = "pictures"), allow(dead_code))]
    pub(crate) captions: Vec<String>,
}

impl Analysis {
    pub(crate) fn new() -> Self {
        Self {
            criterion: None,
            without_egds: None,
            egds: None,
            is_weakly_acyclic: false,
            graph: None,
            saturation: Saturation::Stopped(Limit::Budget),
            shape: TreeShape::refused(TreeRefusal::Undecided),
            divergence: Findings::default(),
            suggestion: None,
            stopped_by: None,
            growth: Growth::default(),
            depends_on_order: false,
            explanations: Vec::new(),
            captions: Vec::new(),
        }
    }

    /// Whether the chase ends on every database, fails to end on some, or neither was proved.
    pub fn verdict(&self) -> Verdict {
        match (self.criterion, self.witness()) {
            (Some(_), _) => Verdict::Terminates,
            (None, Some(_)) => Verdict::Diverges,
            (None, None) => Verdict::Unknown,
        }
    }

    /// Whether the chase is proved to end on every database.
    pub fn terminates(&self) -> bool {
        self.criterion.is_some()
    }

    /// The cheapest criterion that proves termination.
    pub fn criterion(&self) -> Option<Criterion> {
        self.criterion
    }

    /// Whether the rules are weakly acyclic.
    pub fn is_weakly_acyclic(&self) -> bool {
        self.is_weakly_acyclic
    }

    /// Whether the rules are known to be jointly acyclic, which means that the graph has no cycle. Without a
    /// [`graph`](Self::graph), only weak acyclicity shows that.
    ///
    /// Rules that compute values along a cycle are neither weakly nor jointly acyclic. Where EGDs can equate the nulls
    /// that rules make, joint acyclicity has to hold with those EGDs too.
    pub fn is_jointly_acyclic(&self) -> bool {
        let survives_egds = self.egds.is_none_or(|egds| egds.is_harmless)
            || matches!(self.criterion, Some(Criterion::WeakAcyclicity | Criterion::JointAcyclicity));
        survives_egds && self.growth.is_acyclic() && self.graph().map_or(self.is_weakly_acyclic, Graph::is_acyclic)
    }

    /// The labelled existential dependency graph, unless the analysis was [stopped](Self::stopped_by) before it was
    /// built. The graph takes no account of EGDs.
    pub fn graph(&self) -> Option<&Graph> {
        self.graph.as_deref()
    }

    /// The outcome of the [saturation](Criterion::Saturation) criterion for termination: its proof with the
    /// [ranks](Self::rank), or the reason why there is none.
    pub fn saturation(&self) -> &Saturation {
        &self.saturation
    }

    /// Whether the rules meet the [saturation](Criterion::Saturation) criterion for termination. Returns `None` if a
    /// limit stopped the test. It is also `None` if the rules are [not plain](Saturation::NotPlain), say with negation
    /// or arithmetic, and their simplified form meets the criterion.
    pub fn is_saturating(&self) -> Option<bool> {
        (!matches!(self.saturation, Saturation::Stopped(_) | Saturation::NotPlain)).then(|| self.ranking().is_some())
    }

    /// If the rules meet the [saturation](Criterion::Saturation) criterion, its proof: for each component of the
    /// [`Graph`], the edges E that break its cycles, and its [rank](Self::rank).
    pub fn ranking(&self) -> Option<&Ranking> {
        if let Saturation::Saturating(ranking) = &self.saturation { Some(ranking) } else { None }
    }

    /// The rank of the rules, if they meet the [saturation](Criterion::Saturation) criterion. At rank k, the size of
    /// the chase is at most k-fold exponential in that of the database. At rank 0 it is polynomial.
    pub fn rank(&self) -> Option<usize> {
        self.ranking().map(Ranking::rank)
    }

    /// Whether the tree chase, which keeps only one path of a tree of nulls in memory, takes these rules. It also tells
    /// whether they are *arboreous* (the nulls of the greatest rank form trees) and *path-guarded* (those in each body
    /// lie on one path).
    pub fn tree_shape(&self) -> &TreeShape {
        &self.shape
    }

    /// For [`Verdict::Diverges`], a database on which the chase does not end.
    pub fn witness(&self) -> Option<&Witness> {
        self.divergence.witness.as_ref()
    }

    /// The indices of the rules of each cycle along which values are computed from one another with no known bound.
    pub fn unbounded_cycles(&self) -> impl ExactSizeIterator<Item = &[usize]> {
        self.growth.unbounded.iter().map(|cycle| cycle.rules.as_slice())
    }

    /// Whether a null can reach a negated atom, `!=`, a function or an aggregate, so that the result may depend on the
    /// order of triggers. The [explanations](Self::explanations) say where.
    pub fn may_depend_on_order(&self) -> bool {
        self.depends_on_order
    }

    /// Datalog rules that, if added, would make the program meet the [saturation](Criterion::Saturation) criterion for
    /// termination, or `None` if the analysis has none to suggest. Check them before use: the program would derive more
    /// facts, so its answers may change.
    pub fn suggestion(&self) -> Option<&[Rule]> {
        self.suggestion.as_deref()
    }

    /// The timeout, memory limit or cancellation that ended the analysis early. What it had found still holds.
    pub fn stopped_by(&self) -> Option<Limit> {
        self.stopped_by
    }

    /// The reasons for the verdict, as messages on the lines of the program.
    pub fn explanations(&self) -> &[Diagnostic] {
        &self.explanations
    }
}
