//! On seeded random nets, a diagram tells just what the explicit search tells.

use sant_diagnostics::{Diagnostic, Limit, Monitor};
use sant_engine::Engine;
use sant_explore::{DeadMarking, Lumping};
use sant_net::Net;
use sant_symbolic::{Survey, survey_by_diagram};

use crate::{compile, generator};

const SEEDS: u64 = 300;
const MOST_STATES: u64 = 4000;

/// The timed completions on the way to each dead marking. Which of several equally near ones is shown is free.
fn distances(net: &Net, survey: &Survey) -> Vec<usize> {
    let timed = |dead: &DeadMarking| dead.trace.iter().filter(|step| !net[step.activity].is_instantaneous()).count();
    survey.dead_markings.iter().map(timed).collect()
}

fn is_initial(fault: &Diagnostic) -> bool {
    fault.notes.iter().any(|note| note.starts_with("in the initial marking"))
}

#[test]
fn a_diagram_tells_what_the_explicit_search_tells() {
    let (mut compared, mut with_dead, mut faulty) = (0, 0, 0);
    for seed in 0..SEEDS {
        let text = generator::model(seed);
        let net = compile(&text);
        let engine = Engine::new(&net, &Default::default());
        let has_phases = text.contains("erlang") || text.contains("hyperexponential");
        for lumping in [Lumping::Replicas, Lumping::None].into_iter().take(1 + net.replica_sets.len()) {
            let listed = sant_explore::survey_within(&engine, lumping, MOST_STATES, &Monitor::default());
            if listed.as_ref().is_err_and(|fault| fault.is_limit(Limit::States)) {
                continue;
            }
            let context = format!("seed {seed}, {lumping:?}\n{text}");
            match (listed.map(Survey::from), survey_by_diagram(&engine, lumping)) {
                (Ok(listed), Ok(Ok(symbolic))) => {
                    let counts = |it: &Survey| (it.size.clone(), it.dead.clone(), it.bounds.clone(), it.ignores_timing);
                    assert_eq!(counts(&listed), counts(&symbolic), "{context}");
                    assert_eq!(listed.dead_markings.len(), symbolic.dead_markings.len(), "{context}");
                    assert!(has_phases || distances(&net, &listed) == distances(&net, &symbolic), "{context}");
                    compared += 1;
                    with_dead += u64::from(!listed.dead_markings.is_empty());
                }
                (Err(listed), Ok(Err(symbolic))) => {
                    assert!(is_initial(&listed) || !is_initial(&symbolic), "{context}");
                    faulty += 1;
                }
                // An error on the way to the first stable marking leaves no state to build a diagram from.
                (Err(listed), Err(reason)) => assert_eq!(listed.message, reason, "{context}"),
                (listed, symbolic) => assert_eq!(Ok(listed), symbolic, "{context}"),
            }
        }
    }
    assert!(compared > SEEDS / 2 && with_dead > SEEDS / 40 && faulty > SEEDS / 40, "{compared} {with_dead} {faulty}");
}
