//! A shortest trace of completions to a state, for an error or a dead marking.

use sant_diagnostics::{Diagnostic, Limit};
use sant_engine::Cell;
use sant_net::Net;
use sant_numeric::StateId;

use crate::Step;
use crate::prepared::{Lumping, PreparedNet};
use crate::space::Found;
use crate::successors::{Generator, Successor};

/// An error, the marking in which it arose, and the completions from the last state to that marking.
#[derive(Debug)]
pub(crate) struct Fault(Box<(Diagnostic, Vec<Cell>, Vec<Step>)>);

impl Fault {
    #[cold]
    pub fn new(diagnostic: Diagnostic, marking: &[Cell]) -> Self {
        Fault(Box::new((diagnostic, marking.to_vec(), Vec::new())))
    }

    /// Puts `steps` before its completions.
    #[cold]
    pub fn after(mut self, steps: &[Step]) -> Self {
        self.0.2.splice(..0, steps.iter().copied());
        self
    }

    /// The error with its marking, for a caller that does not know how that was reached.
    pub fn without_trace(self, prepared: &PreparedNet) -> Diagnostic {
        let (diagnostic, marking, _) = *self.0;
        diagnostic.note(format!("in the marking: {}", prepared.engine.describe(&marking)))
    }

    fn into_diagnostic(self, prepared: &PreparedNet) -> Diagnostic {
        let (diagnostic, marking, steps) = *self.0;
        let marking = prepared.engine.describe(&marking);
        match steps.is_empty() {
            true => diagnostic.note(format!("in the initial marking: {marking}")),
            false => diagnostic
                .note(format!("in the marking: {marking}"))
                .note(format!("reached by: {}", describe(prepared.engine.net(), &steps))),
        }
    }
}

/// `steps` as one line, in which a run of one completion is counted and the middle of a long trace is left out.
pub(crate) fn describe(net: &Net, steps: &[Step]) -> String {
    const SHOWN: usize = 15;
    let runs: Vec<&[Step]> = steps.chunk_by(|a, b| a == b).collect();
    let text = |run: &&[Step]| match run.len() {
        1 => run[0].describe(net),
        times => format!("{} ({times} times)", run[0].describe(net)),
    };
    let list = |runs: &[&[Step]]| runs.iter().map(text).collect::<Vec<_>>().join(", ");
    if runs.len() <= 2 * SHOWN + 1 {
        return list(&runs);
    }
    let left_out: usize = runs[SHOWN..runs.len() - SHOWN].iter().map(|run| run.len()).sum();
    format!("{}, … {left_out} more …, {}", list(&runs[..SHOWN]), list(&runs[runs.len() - SHOWN..]))
}

/// The plan of the same net without lumping, on which a trace names the same replica in the same way throughout.
/// It gives up early on the many orders of instantaneous activities that lumping spares.
fn unlumped<'a>(prepared: &PreparedNet<'a>) -> Option<PreparedNet<'a>> {
    let mut unlumped = (!prepared.lumped.is_trivial())
        .then(|| PreparedNet::new(prepared.engine, Lumping::None, prepared.purpose, &prepared.monitor).ok())??;
    unlumped.limits.set(Limit::Instantaneous, prepared.limits.get(Limit::Instantaneous).min(10_000));
    Some(unlumped)
}

/// Runs `runner`'s net from `cells`, or from the start, through the states `path` of `prepared` or their permutations.
pub(crate) fn replay(
    prepared: &PreparedNet,
    runner: &PreparedNet,
    found: Found,
    mut cells: Option<Vec<Cell>>,
    path: &[StateId],
) -> Option<(Vec<Step>, Vec<Cell>)> {
    let (mut generator, mut steps, mut sorted) = (Generator::new(runner), Vec::new(), Vec::new());
    for state in path {
        let (wanted, mut reached) = (found.cells(*state), None);
        let mut visit = |next: Successor| {
            if reached.is_some() || next.event.is_impossible() {
                return;
            }
            next.cells.clone_into(&mut sorted);
            prepared.lumped.sort(&mut sorted);
            if sorted == wanted {
                steps.extend(next.event.step().into_iter().chain((next.instants)()));
                reached = Some(next.cells.to_vec());
            }
        };
        let expanded = match &mut cells {
            Some(cells) => generator.expand(runner, &runner.timed, cells, &mut visit),
            None => generator.start(runner, &mut visit),
        };
        cells = Some(expanded.ok().and(reached)?);
    }
    Some((steps, cells?))
}

fn path_to(found: Found, state: StateId) -> Vec<StateId> {
    let mut path: Vec<StateId> = found.ancestors(state).collect();
    path.reverse();
    path
}

/// The completions that lead to `state` or to a permutation of it, and the marking that they leave.
pub(crate) fn to_state(prepared: &PreparedNet, found: Found, state: StateId) -> (Vec<Step>, Vec<Cell>) {
    let path = path_to(found, state);
    let traced = unlumped(prepared).and_then(|runner| replay(prepared, &runner, found, None, &path));
    traced
        .or_else(|| replay(prepared, prepared, found, None, &path))
        .unwrap_or_else(|| (Vec::new(), found.cells(state)))
}

/// `fault`, which arose on the way out of `state`, with its marking and its trace.
pub(crate) fn explain(prepared: &PreparedNet, found: Found, state: StateId, fault: Fault) -> Diagnostic {
    let path = path_to(found, state);
    let again = unlumped(prepared).and_then(|runner| {
        let (steps, mut cells) = replay(prepared, &runner, found, None, &path)?;
        let again = Generator::new(&runner).expand(&runner, &runner.timed, &mut cells, &mut |_| {}).err()?;
        (again.0.0.code == fault.0.0.code && again.0.0.code != sant_diagnostics::codes::LIMIT)
            .then(|| again.after(&steps))
    });
    if let Some(again) = again {
        return again.into_diagnostic(prepared);
    }
    let steps = replay(prepared, prepared, found, None, &path).map(|(steps, _)| steps).unwrap_or_default();
    explain_start(prepared, fault.after(&steps))
}

/// `fault`, whose completions lead from the initial marking, with its marking and its trace.
pub(crate) fn explain_start(prepared: &PreparedNet, fault: Fault) -> Diagnostic {
    let is_renumbered = !prepared.lumped.is_trivial() && !fault.0.2.is_empty();
    let diagnostic = fault.into_diagnostic(prepared);
    if is_renumbered {
        diagnostic.note("replicas are numbered anew after each completion; `--no-lump` keeps their numbers")
    } else {
        diagnostic
    }
}
