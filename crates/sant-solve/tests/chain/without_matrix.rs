//! Chains whose matrices do not fit in the memory limit.

use sant_diagnostics::Limit;
use sant_solve::Options;

use crate::{covers, lost, one_chain, solve_with};

fn within(mebibytes: u64) -> Options {
    let mut options = one_chain();
    options.limits.set(Limit::Memory, mebibytes << 20);
    options
}

/// The Kanban line of Ciardo and Tilgner (1996). The throughput is that of an independent solver.
#[test]
fn kanban_is_solved_in_less_memory_than_its_transitions_take() {
    let text = "template Cell(redo: real, ok: real) {
        pub place Cards = 3; pub place Machine; pub place Done; place Rework;
        timed spoil ~ exponential(redo) { input Machine; output Rework; }
        timed finish ~ exponential(ok) { input Machine; output Done; }
        timed back ~ exponential(0.3) { input Rework; output Machine; }
    }
    model M {
        join a = Cell(0.36, 0.84); join b = Cell(0.42, 0.98); join c = Cell(0.39, 0.91); join d = Cell(0.33, 0.77);
        timed enter ~ exponential(1) { input a.Cards; output a.Machine; }
        timed split ~ exponential(0.4) { input a.Done, b.Cards, c.Cards; output a.Cards, b.Machine, c.Machine; }
        timed merge ~ exponential(0.5) { input b.Done, c.Done, d.Cards; output b.Cards, c.Cards, d.Machine; }
        timed leave ~ exponential(0.9) { input d.Done; output d.Cards; }
        measure throughput = steady(completions(enter));
    }";
    let answer = &solve_with(text, &within(5)).unwrap()[0];
    assert!(answer.converged && covers(answer, 0.23307116601, 1e-10), "{answer:?}");
}

#[test]
fn independent_units_have_their_closed_forms() {
    let text = "model M {
        place Up[i in 1..16] = 1;
        timed fail[i in 1..16] ~ exponential(0.1 * i) { input Up[i]; }
        timed repair[i in 1..16] ~ exponential(2) { when Up[i] == 0; output Up[i]; }
        measure down = 1 - steady(Up[5]);
        measure soon = at(Up[10] == 0, 0.5);
        measure mean = average(Up[10] == 0, 0, 1);
        measure first = reached(Up[1] + Up[16] < 2, 2);
        measure none = 1 - reached(Up[15] + Up[16] < 2, 3);
    }";
    let exact = [0.2, lost(1.5) / 3.0, (1.0 - lost(3.0) / 3.0) / 3.0, lost(3.4), (-9.3_f64).exp()];
    for (answer, exact) in solve_with(text, &within(6)).unwrap().iter().zip(exact) {
        assert!(answer.converged && covers(answer, exact, 1e-14), "{answer:?}, not {exact}");
    }
}
