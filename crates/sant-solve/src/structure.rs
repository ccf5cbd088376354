//! What two nets must have in common to share a state space: all but their names, their rate rewards, their
//! exponential rates and the case probabilities of their timed activities.

use std::mem::discriminant;

use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::{ActivityId, Arc, Change, Distribution, Input, Part, Timing};
use sant_structure::{Fingerprint, Fingerprinter, Fingerprints};

pub(crate) fn structure(engine: &Engine, lumping: Lumping) -> Fingerprint {
    let net = engine.net();
    let mut structure = Structure { engine, fingerprints: Fingerprints::new(net), whole: Fingerprinter::default() };
    structure.whole.add((
        lumping,
        net.places.len(),
        net.activities.len(),
        net.replica_sets.len(),
        net.invariants.len(),
    ));
    for place in &net.places {
        structure.whole.add(place.kind);
        structure.whole.add_value(place.initial);
    }
    for set in &net.replica_sets {
        structure.whole.add((set.replicas.len(), &set.first_places, &set.first_activities));
    }
    net.activity_ids().for_each(|activity| structure.activity(activity));
    net.invariants.iter().for_each(|invariant| structure.part(Part::Expr(invariant.condition)));
    for (position, reward) in net.rewards.iter().enumerate() {
        for impulse in &reward.impulses {
            structure.whole.add((position, impulse.activity));
            structure.part(Part::Expr(impulse.amount));
        }
    }
    structure.whole.finish()
}

struct Structure<'a> {
    engine: &'a Engine<'a>,
    fingerprints: Fingerprints<'a>,
    whole: Fingerprinter,
}

impl Structure<'_> {
    fn part(&mut self, part: Part) {
        self.whole.add(self.fingerprints.of(part));
    }

    fn optional(&mut self, part: Option<Part>) {
        self.whole.add(part.map(|part| self.fingerprints.of(part)));
    }

    fn change(&mut self, change: Option<Change>) {
        self.whole.add(change.map(|change| (discriminant(&change), self.fingerprints.expr(change.operand()))));
    }

    fn arc(&mut self, arc: &Arc) {
        self.whole.add(arc.place);
        self.change(Some(arc.change));
    }

    fn activity(&mut self, id: ActivityId) {
        let activity = &self.engine.net()[id];
        self.whole.add((activity.inputs.len(), activity.cases.len()));
        self.timing(&activity.timing);
        activity.inputs.iter().for_each(|input| self.input(input));
        for case in &activity.cases {
            self.whole.add((case.gates.len(), case.arcs.len()));
            case.gates.iter().for_each(|gate| self.part(Part::Block(gate.function)));
            case.arcs.iter().for_each(|arc| self.arc(arc));
            self.optional(case.probability.filter(|_| activity.is_instantaneous()).map(Part::Expr));
        }
        let constant = self.engine.constant_probabilities(id);
        self.whole.add(constant.map(|probabilities| probabilities.iter().map(|p| *p > 0.0).collect::<Vec<bool>>()));
    }

    fn timing(&mut self, timing: &Timing) {
        self.whole.add(discriminant(timing));
        match timing {
            Timing::Instantaneous { priority, weight } => {
                self.whole.add(priority);
                self.optional(weight.map(Part::Expr));
            }
            // Whether the rate is a constant decides the order of the moves, and so the numbers of the states.
            Timing::Timed { delay, .. } if delay.distribution == Distribution::Exponential => {
                let constant = self.engine.net().constant(delay.parameters[0]);
                self.whole.add((delay.distribution, constant.map(|rate| rate.to_real() > 0.0)));
                // The form of a rate that follows the time decides in which markings it is taken for 0.
                let rate = Part::Expr(delay.parameters[0]);
                self.optional(constant.is_none().then(|| self.engine.net().time_in([rate])).flatten().and(Some(rate)));
            }
            Timing::Timed { delay, reactivations } => {
                self.whole.add((delay.distribution, delay.parameters.len(), reactivations.len()));
                delay.parameters.iter().for_each(|parameter| self.part(Part::Expr(*parameter)));
                for reactivation in reactivations {
                    self.optional(reactivation.at_activation.map(Part::Expr));
                    self.part(Part::Expr(reactivation.now));
                }
            }
        }
    }

    fn input(&mut self, input: &Input) {
        self.whole.add(discriminant(input));
        match input {
            Input::Take(arc) => self.arc(arc),
            Input::Test { quantifier, comparison, places } => {
                self.whole.add((quantifier, comparison, places.len()));
                for tested in places {
                    self.whole.add(tested.place);
                    self.part(Part::Expr(tested.bound));
                    self.change(tested.change);
                }
            }
            Input::Gate { condition, function, .. } => {
                self.part(Part::Expr(*condition));
                self.optional(function.map(Part::Block));
            }
        }
    }
}
