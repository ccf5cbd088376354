//! A marking with its lumped key, which the engine's generator of branches moves along transitions.

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_engine::{Branch, Branches, Cell, Engine, Selection};
use sant_net::{ActivityId, ExprId, PlaceId};

use super::symmetry::{Hashes, Key};
use crate::hazard;
use crate::integral::{Integrand, Transform};
use crate::model::{Model, Reader};

/// One case of one activity, together with its like in all replicas that are in the same state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub activity: ActivityId,
    pub case: u32,
    /// Which of the graph's moments it is taken at, if the marking after it depends on the time.
    pub moment: u8,
    /// The probability that it is next, with [`hazard::stand_in_rate`] for each delay that is not exponential.
    pub probability: f64,
}

pub(crate) struct LumpedMarking<'m> {
    pub(super) model: &'m Model<'m>,
    pub(super) engine: &'m Engine<'m>,
    pub cells: Vec<Cell>,
    /// What [`LumpedMarking::expand`] found.
    pub transitions: Vec<Transition>,
    initial: Vec<Cell>,
    hashes: Hashes,
    pub(super) branches: Branches<'m>,
    /// The position in `transitions` of each signature.
    positions: FxHashMap<Key, usize>,
    /// The places that the last completion changed, each once, with what it held before.
    changed: Vec<(PlaceId, Cell)>,
}

impl<'m> LumpedMarking<'m> {
    /// The initial marking.
    pub fn new(model: &'m Model<'m>) -> Self {
        let engine = model.original_engine();
        let initial = engine.initial_marking();
        let mut marking = LumpedMarking {
            model,
            engine,
            cells: initial.clone(),
            transitions: Vec::new(),
            initial,
            hashes: model.symmetry.initial_hashes(),
            branches: Branches::new(engine),
            positions: FxHashMap::default(),
            changed: Vec::new(),
        };
        marking.go_to_moment(0);
        marking
    }

    pub fn key(&self) -> Key {
        self.hashes.key()
    }

    /// See [`super::Symmetry::signature`].
    pub fn signature(&self, activity: ActivityId, case: u32) -> Key {
        self.model.symmetry.signature(&self.hashes, activity, case)
    }

    /// How it differs from the initial marking.
    pub fn differences(&self) -> impl Iterator<Item = (PlaceId, Cell)> {
        let cells = self.cells.iter().zip(&self.initial).enumerate();
        cells.filter(|(_, (cell, initial))| cell != initial).map(|(place, (cell, _))| (PlaceId::new(place), *cell))
    }

    pub fn set_differences(&mut self, differences: &[(PlaceId, Cell)]) {
        self.cells.copy_from_slice(&self.initial);
        self.hashes.clear();
        for &(place, cell) in differences {
            self.store(place, cell);
        }
    }

    /// Becomes `marking`, which may have more cells than the net has places.
    pub fn set(&mut self, marking: &[Cell]) {
        for (place, &cell) in marking[..self.cells.len()].iter().enumerate() {
            if self.cells[place] != cell {
                self.store(PlaceId::new(place), cell);
            }
        }
    }

    fn store(&mut self, place: PlaceId, cell: Cell) {
        let before = std::mem::replace(&mut self.cells[place.index()], cell);
        self.model.symmetry.update(&mut self.hashes, place, before, cell);
    }

    pub fn is_stable(&mut self) -> Result<bool, Diagnostic> {
        // The first that is enabled decides. To find all of them after each transition would be quadratic.
        for &activity in self.engine.instantaneous() {
            if self.engine.enabled(activity, &self.cells, self.branches.scratch())? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Makes `now()` and `clock()` read `time`.
    pub fn set_time(&mut self, time: f64) {
        let scratch = self.branches.scratch();
        scratch.clock = time;
        scratch.time = time;
    }

    /// The branches of the marking, without lumping.
    pub fn branches(&mut self) -> Result<&[Branch], Diagnostic> {
        self.branches.find(&self.cells)?;
        Ok(self.branches.found())
    }

    /// Finds the transitions, and gives the exit rate, which is infinite if the marking is unstable.
    pub fn expand(&mut self) -> Result<f64, Diagnostic> {
        self.transitions.clear();
        self.positions.clear();
        let is_stable = if self.model.reads_clock {
            let (branches, is_stable) = self.branches_over_time()?;
            for (branch @ Branch { activity, case, .. }, moment) in branches {
                let successor =
                    self.after_transition(Transition { activity, case, moment, probability: 0.0 }, |it| it.key())?;
                self.add_transition(branch, moment, Some(self.signature(activity, case).with(successor)));
            }
            is_stable
        } else {
            let selection = self.branches.find(&self.cells)?;
            for index in 0..self.branches.found().len() {
                let mut branch = self.branches.found()[index];
                if matches!(self.model.roles[branch.activity.index()], Reader::Timer(_)) {
                    let law = self.engine.law(branch.activity, &self.cells, self.branches.scratch())?;
                    branch.weight = hazard::stand_in_rate(law, self.model.last_time);
                }
                let signature =
                    self.model.symmetry.has_replicas().then(|| self.signature(branch.activity, branch.case));
                self.add_transition(branch, 0, signature);
            }
            selection == Selection::Race
        };
        let total = self.transitions.iter().fold(0.0, |total, transition| total + transition.probability);
        for transition in &mut self.transitions {
            transition.probability /= total;
        }
        Ok(if is_stable { total } else { f64::INFINITY })
    }

    /// Branches that have one `signature` are one transition.
    #[inline]
    fn add_transition(&mut self, branch: Branch, moment: u8, signature: Option<Key>) {
        let Branch { activity, case, weight, case_probability } = branch;
        let mut position = self.transitions.len();
        if let Some(signature) = signature {
            position = *self.positions.entry(signature).or_insert(position);
        }
        if position == self.transitions.len() {
            self.transitions.push(Transition { activity, case, moment, probability: 0.0 });
        }
        self.transitions[position].probability += weight * case_probability;
    }

    pub fn complete(&mut self, activity: ActivityId, case: u32) -> Result<(), Diagnostic> {
        let branch = Branch { activity, case, weight: 1.0, case_probability: 1.0 };
        self.branches.take(branch, &mut self.cells)?;
        // The first store to a place knows what it held before the completion.
        self.changed.clear();
        self.changed.extend_from_slice(self.branches.changes());
        self.changed.sort_by_key(|(place, _)| *place);
        self.changed.dedup_by_key(|(place, _)| *place);
        for &(place, before) in &self.changed {
            self.model.symmetry.update(&mut self.hashes, place, before, self.cells[place.index()]);
        }
        Ok(())
    }

    /// What `inspect` finds in the marking after a completion. It must complete nothing itself.
    pub fn after<T>(
        &mut self,
        activity: ActivityId,
        case: u32,
        inspect: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Diagnostic> {
        self.complete(activity, case)?;
        let found = inspect(self);
        while let Some((place, before)) = self.changed.pop() {
            self.store(place, before);
        }
        Ok(found)
    }

    /// The same after a transition of the graph, whose time the marking then has.
    pub fn after_transition<T>(
        &mut self,
        transition: Transition,
        inspect: impl FnOnce(&mut Self) -> T,
    ) -> Result<T, Diagnostic> {
        self.go_to_moment(transition.moment);
        self.after(transition.activity, transition.case, inspect)
    }

    /// Sets `probabilities` to those of the cases of an enabled activity.
    pub fn probabilities(&mut self, activity: ActivityId, probabilities: &mut Vec<f64>) -> Result<(), Diagnostic> {
        self.engine.probabilities(activity, &self.cells, self.branches.scratch(), probabilities)
    }

    pub fn holds(&mut self, condition: ExprId) -> Result<bool, Diagnostic> {
        let formula = self.engine.condition(condition).ok_or_else(crate::model::unknown_condition)?;
        Ok(self.engine.evaluate(formula, &self.cells, self.branches.scratch())? != 0.0)
    }

    pub fn reward_rate(&mut self, integrand: Integrand) -> Result<f64, Diagnostic> {
        Ok(integrand.apply(self.engine.reward_rate(integrand.reward, &self.cells, self.branches.scratch())?))
    }

    pub fn impulse(&mut self, integrand: Integrand, activity: ActivityId) -> Result<f64, Diagnostic> {
        let earns = self.model.impulse_rewards[activity.index()].contains(&integrand.reward);
        if earns && integrand.transform == Transform::None {
            self.engine.impulse(integrand.reward, activity, &self.cells, self.branches.scratch())
        } else {
            Ok(0.0)
        }
    }

    /// Adds the marking to a fault.
    #[cold]
    pub fn locate(&self, fault: Diagnostic) -> Diagnostic {
        let marking = self.engine.describe(&self.cells);
        fault.note(format!("in the marking {marking}")).note("it is rare: importance sampling reached it")
    }
}
