//! One completion, and the notice that the readers of the changed places take of it.

use sant_diagnostics::{Diagnostic, Limit};
use sant_engine::Cell;
use sant_net::{ActivityId, PlaceId};

use super::{Completion, Path};
use crate::fast_path::UpdateList;
use crate::model::{Observable, ObservableId, Reader, Slot, TermId};
use crate::random;

impl Path<'_> {
    /// Completes an exponential activity, and goes on to a stable marking.
    #[inline(always)]
    pub(super) fn complete_exponential(&mut self, slot: Slot) -> Result<(), Diagnostic> {
        let lists = &self.model.update_lists;
        match lists.shares.get(slot.index()) {
            Some(&(list, position)) => self.apply_updates::<true>(&lists.update_lists[list as usize], position),
            None => self.apply_updates::<false>(&lists.update_lists[slot.index()], 0),
        }
    }

    /// A small net has its own copy of this, without the strides.
    #[inline(always)]
    fn apply_updates<const SHARED: bool>(&mut self, list: &UpdateList, position: u32) -> Result<(), Diagnostic> {
        let position = if SHARED { position } else { 0 };
        let (lists, activity) = (&self.model.update_lists, list.activity.at(position));
        if !list.is_plain || self.log.is_some() {
            self.complete(activity)?;
            return self.stabilize();
        }
        if list.has_impulses {
            self.earn(activity)?;
        }
        let marking = self.marking.as_mut_slice();
        for store in lists.stores[list.stores.range()].iter().map(|store| store.at(position)) {
            let cell = &mut marking[store.place.index()];
            match (*cell & Cell::from(store.kept)).checked_add(store.added) {
                Some(content) => *cell = content,
                // The engine has the words for an overflow.
                None => return self.complete(activity),
            }
        }
        self.events += 1;
        self.history.push(self.now.get(), activity, 0);
        let rates = lists.rates[list.rates.range()].iter().map(|rate| rate.at(position));
        if lists.has_tests {
            self.rates.set_all(rates.map(|rate| (rate.slot, rate.value(marking))));
        } else {
            self.rates.set_all(rates.map(|rate| (rate.slot, rate.untested(marking))));
        }
        for observable in &lists.observables[list.observables.range()] {
            self.touch_observable(observable.at(position));
        }
        for term in lists.terms[list.terms.range()].iter().map(|term| term.at(position)) {
            self.set_term(term.term, term.sum_place, term.value(&self.marking));
        }
        let others = &lists.others[list.others.range()];
        if others.is_empty() && self.changed.is_empty() && self.model.timers.is_empty() {
            return Ok(());
        }
        others.iter().try_for_each(|reader| self.touch(reader.at(position)))?;
        self.spread_changes()?;
        self.stabilize()
    }

    /// Completes any activity. The marking may then be unstable.
    pub fn complete(&mut self, activity: ActivityId) -> Result<(), Diagnostic> {
        self.set_clocks();
        let case = self.draw_case(activity)?;
        self.complete_case(activity, case)
    }

    pub(super) fn complete_case(&mut self, activity: ActivityId, case: usize) -> Result<(), Diagnostic> {
        let model = self.model;
        let engine = &model.engine;
        self.zero_time_completions += 1;
        // Each activity may complete once more, so that a burst in a large net is not taken for a loop.
        let most = engine.limits().get(Limit::Instantaneous).saturating_add(model.roles.len() as u64);
        if self.zero_time_completions > most {
            return Err(self.loop_fault());
        }
        self.earn(activity)?;
        engine.fire(activity, case, &mut self.marking, &mut self.scratch)?;
        self.events += 1;
        self.history.push(self.now.get(), activity, case);
        if let Some(log) = &mut self.log {
            let stores =
                self.scratch.changes().iter().map(|&(place, before)| (place, before, self.marking[place.index()]));
            log.push(Completion { time: self.now.get(), activity, case, stores: stores.collect() });
        }
        self.changed.extend(self.scratch.changes().iter().map(|(place, _)| *place));
        if model.reads_clock {
            self.changed.push(model.one);
        }
        self.spread_changes()
    }

    #[inline]
    fn earn(&mut self, activity: ActivityId) -> Result<(), Diagnostic> {
        for &reward in &self.model.impulse_rewards[activity.index()] {
            self.earned[reward.index()] +=
                self.model.engine.impulse(reward, activity, &self.marking, &mut self.scratch)?;
        }
        Ok(())
    }

    #[inline]
    fn draw_case(&mut self, activity: ActivityId) -> Result<usize, Diagnostic> {
        let engine = &self.model.engine;
        let probabilities = match engine.constant_probabilities(activity) {
            Some([_]) => return Ok(0),
            Some(probabilities) => probabilities,
            None => {
                engine.probabilities(activity, &self.marking, &mut self.scratch, &mut self.probabilities)?;
                &self.probabilities
            }
        };
        self.by_chance = true;
        Ok(random::weighted(probabilities.iter().copied(), 1.0, &mut self.stream))
    }

    #[inline]
    pub(super) fn spread_changes(&mut self) -> Result<(), Diagnostic> {
        while let Some(place) = self.changed.pop() {
            self.model.readers[place.index()].iter().try_for_each(|reader| self.touch(*reader))?;
        }
        Ok(())
    }

    /// Brings a term up to date at once. Any other reader is marked, to be looked at when its turn comes.
    #[inline]
    pub(super) fn touch(&mut self, reader: Reader) -> Result<(), Diagnostic> {
        match reader {
            Reader::Exponential(slot) => {
                if !self.rate_is_stale[slot.index()] {
                    self.rate_is_stale[slot.index()] = true;
                    self.stale_rates.push(slot);
                }
            }
            Reader::Observable(observable) => self.touch_observable(observable),
            Reader::Timer(activity) => self.timers.touch(activity),
            Reader::Instantaneous(activity) => self.instantaneous.touch(activity, self.model.levels[activity.index()]),
            Reader::SharedGuard(guard) => self.test_shared_guard(guard)?,
            Reader::Subscriber(activity) => self.subscribe(activity),
            Reader::Term(term) => {
                let (sum_place, formula) = self.model.terms[term.index()];
                let value = self.model.engine.cell(formula, &self.marking, &mut self.scratch)?;
                self.set_term(term, sum_place, value);
            }
        }
        Ok(())
    }

    #[inline]
    fn touch_observable(&mut self, observable: ObservableId) {
        if !self.observable_is_stale[observable.index()] {
            self.observable_is_stale[observable.index()] = true;
            match self.model.observables[observable.index()] {
                Observable::Invariant(_) => self.stale_invariants.push(observable),
                _ => self.stale_observables.push(observable),
            }
        }
    }

    #[inline]
    fn set_term(&mut self, term: TermId, sum_place: PlaceId, value: Cell) {
        let before = std::mem::replace(&mut self.terms[term.index()], value);
        if value != before {
            let sum = &mut self.marking[sum_place.index()];
            *sum = sum.wrapping_add(value.wrapping_sub(before));
            self.changed.push(sum_place);
        }
    }

    /// Completes instantaneous activities until the marking is stable. Only then do the timed ones take notice.
    pub fn stabilize(&mut self) -> Result<(), Diagnostic> {
        while let Some(activity) = self.next_instantaneous_or_stabilize()? {
            self.complete(activity)?;
        }
        Ok(())
    }

    /// The instantaneous activity that the caller must complete next. If there is none, the timed ones take notice.
    #[inline]
    pub fn next_instantaneous_or_stabilize(&mut self) -> Result<Option<ActivityId>, Diagnostic> {
        if !self.instantaneous.is_quiet()
            && let Some(activity) = self.next_instantaneous()?
        {
            return Ok(Some(activity));
        }
        while let Some(invariant) = self.stale_invariants.pop() {
            self.read(invariant)?;
        }
        while let Some(slot) = self.stale_rates.pop() {
            self.rate_is_stale[slot.index()] = false;
            let rate = self.rate(slot)?;
            self.rates.set_all([(slot, rate)].into_iter());
        }
        if !self.model.timers.is_empty() {
            self.update_timers()?;
        }
        Ok(None)
    }

    /// 0 if the activity is not enabled.
    #[inline]
    fn rate(&mut self, slot: Slot) -> Result<f64, Diagnostic> {
        let (engine, activity) = (&self.model.engine, self.model.exponentials[slot.index()]);
        match &self.model.rates[slot.index()] {
            Some(plain) => Ok(plain.value(&self.marking)),
            None if engine.enabled(activity, &self.marking, &mut self.scratch)? => {
                engine.rate(activity, &self.marking, &mut self.scratch)
            }
            None => Ok(0.0),
        }
    }
}
