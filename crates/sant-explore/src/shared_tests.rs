//! Conditions that many activities wait for, such as `busy < crews`. Where one fails, it is evaluated only once.

use rustc_hash::FxHashMap;
use sant_diagnostics::id_type;
use sant_engine::{Cell, Engine, Guard};
use sant_net::{Activity, Comparison, ExprId, Fold, Input, Net, Node};
use sant_structure::{Fingerprint, Fingerprints};

use crate::prepared::TimedActivity;

/// Fewer activities than these evaluate a condition about as fast as they would look it up.
const LEAST_SHARERS: usize = 16;

id_type!(
    /// A list of conditions that many activities have.
    pub(crate) SharedId
);

/// The tests of an activity, as plain ones of its own and the rest.
#[derive(Clone, Debug)]
pub(crate) struct SharedTest {
    id: SharedId,
    own: Vec<Guard>,
}

/// Gives each of `activities` its shared test, if it has one.
pub(crate) fn find(engine: &Engine, activities: &mut [TimedActivity]) {
    let net = engine.net();
    let has_code = |timed: &TimedActivity| !engine.guards(timed.activity).1;
    if activities.iter().filter(|timed| has_code(timed)).count() < LEAST_SHARERS {
        return;
    }
    let mut fingerprints = Fingerprints::new(net);
    let mut groups: FxHashMap<Vec<Fingerprint>, Vec<(usize, Vec<Guard>)>> = FxHashMap::default();
    for (position, timed) in activities.iter().enumerate().filter(|(_, timed)| has_code(timed)) {
        if let Some((own, rest)) = split(net, &net[timed.activity]) {
            let key = rest.into_iter().map(|condition| fingerprints.expr(condition)).collect();
            groups.entry(key).or_default().push((position, own));
        }
    }
    for (id, group) in (0..).map(SharedId).zip(groups.into_values().filter(|group| group.len() >= LEAST_SHARERS)) {
        for (position, own) in group {
            activities[position].shared_test = Some(SharedTest { id, own });
        }
    }
}

/// The plain tests of `activity` and its other conditions, if it has no test of a third kind.
fn split(net: &Net, activity: &Activity) -> Option<(Vec<Guard>, Vec<ExprId>)> {
    let (mut own, mut rest, mut taken) = (Vec::new(), Vec::new(), Vec::new());
    for input in &activity.inputs {
        match input {
            Input::Take(arc) if !taken.contains(&arc.place) => {
                taken.push(arc.place);
                let amount = net.constant(arc.change.operand()).filter(|amount| amount.to_real() >= 0.0)?;
                own.push(Guard::new(net, arc.place, Comparison::GreaterOrEqual, amount)?);
            }
            Input::Gate { condition, .. } => {
                let terms = match &net[*condition].node {
                    Node::Fold(Fold::All, terms) if terms.len() < LEAST_SHARERS => terms.as_slice(),
                    _ => std::slice::from_ref(condition),
                };
                for term in terms {
                    match Guard::of(net, *term) {
                        Some(guard) => own.push(guard),
                        None => rest.push(*term),
                    }
                }
            }
            Input::Take(_) | Input::Test { .. } => return None,
        }
    }
    Some((own, rest))
}

/// The shared tests that are known to fail in the marking at hand.
#[derive(Debug, Default)]
pub(crate) struct FailedTests(Vec<bool>);

impl FailedTests {
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }

    #[inline]
    pub fn contains(&self, test: &SharedTest) -> bool {
        self.0.get(test.id.index()) == Some(&true)
    }

    /// Notes that an activity with `test` is not enabled in `marking`.
    pub fn note(&mut self, test: &SharedTest, marking: &[Cell]) {
        if test.own.iter().all(|guard| guard.holds(marking)) {
            self.0.resize(self.0.len().max(test.id.index() + 1), false);
            self.0[test.id.index()] = true;
        }
    }
}
