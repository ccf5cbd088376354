//! The whole effect of a plain exponential activity, written out so that a completion needs no interpreter and no
//! search for what it affects.
//!
//! In a large net the time goes to cache misses. Such a net is made of many instances of a few templates, whose
//! activities differ only by evenly spaced indices; these share one update list, which so stays in the cache.

mod steps;

use std::ops::Range;

use rustc_hash::FxHashMap;
use sant_engine::Update;
use sant_net::ActivityId;
use steps::{Indexed, Store, Strided};
pub(crate) use steps::{PlainRate, PlainTerm};

use crate::model::{Model, Observable, ObservableId, Reader};

/// An activity that affects more than this is cheaper to complete by its readers, which skip what did not change.
const MOST_READERS: usize = 32;
/// A net with no more activities than this shares no update list. Its lists of up to `PADDED` steps are made equally long
/// instead: each loop over one then has a constant count, and is not mispredicted at every event.
const SMALL_NET: usize = 64;
const PADDED: usize = 8;

/// A part of one of the lists of [`UpdateLists`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    start: u32,
    end: u32,
}

impl Run {
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    fn append<T: Indexed>(list: &mut Vec<Strided<T>>, first: &[T], second: &[T]) -> Self {
        let start = list.len() as u32;
        list.extend(strided(first, second));
        Run { start, end: list.len() as u32 }
    }
}

fn strided<T: Indexed>(first: &[T], second: &[T]) -> impl Iterator<Item = Strided<T>> {
    first.iter().zip(second).map(|(first, second)| Strided::new(*first, *second))
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct UpdateList {
    pub activity: Strided<ActivityId>,
    /// If not, the engine completes the activity, and the lists are empty.
    pub is_plain: bool,
    pub has_impulses: bool,
    pub stores: Run,
    pub rates: Run,
    pub terms: Run,
    pub observables: Run,
    /// The readers that are left.
    pub others: Run,
}

#[derive(Default)]
pub(crate) struct UpdateLists {
    /// For each exponential activity, its update list and its position among those that share it. In a small net this is
    /// empty, and each has the update list at its own slot.
    pub shares: Vec<(u32, u32)>,
    pub update_lists: Vec<UpdateList>,
    pub stores: Vec<Strided<Store>>,
    pub rates: Vec<Strided<PlainRate>>,
    pub terms: Vec<Strided<PlainTerm>>,
    pub observables: Vec<Strided<ObservableId>>,
    pub others: Vec<Strided<Reader>>,
    /// Whether any of `rates` has a test.
    pub has_tests: bool,
}

/// The update list of one activity.
#[derive(Clone, Default, PartialEq)]
struct Updates {
    activity: ActivityId,
    is_plain: bool,
    has_impulses: bool,
    stores: Vec<Store>,
    rates: Vec<PlainRate>,
    terms: Vec<PlainTerm>,
    observables: Vec<ObservableId>,
    others: Vec<Reader>,
}

/// Like activities with evenly spaced indices.
struct Row {
    first: Updates,
    second: Option<Updates>,
    length: u32,
}

impl Row {
    /// Takes `next` if it continues the row.
    fn extend(&mut self, next: &Updates) -> bool {
        fn at<T: Indexed>(first: &[T], second: &[T], position: u32) -> Vec<T> {
            strided(first, second).map(|step| step.at(position)).collect()
        }
        let (a, b) = (&self.first, self.second.as_ref().unwrap_or(next));
        let foretold = |position: u32| Updates {
            activity: Strided::new(a.activity, b.activity).at(position),
            stores: at(&a.stores, &b.stores, position),
            rates: at(&a.rates, &b.rates, position),
            terms: at(&a.terms, &b.terms, position),
            observables: at(&a.observables, &b.observables, position),
            others: at(&a.others, &b.others, position),
            ..*a
        };
        let continues = foretold(self.length) == *next && (self.second.is_some() || foretold(0) == *a);
        if continues {
            self.second.get_or_insert_with(|| next.clone());
            self.length += 1;
        }
        continues
    }
}

impl UpdateLists {
    pub fn new(model: &Model, terms: &[Option<PlainTerm>]) -> Self {
        let all_updates = model.exponentials.iter().map(|&activity| Updates {
            activity,
            has_impulses: model.engine.has_impulses(activity),
            ..updates_of(model, activity, terms).unwrap_or_default()
        });
        let mut all = UpdateLists::default();
        if model.exponentials.len() <= SMALL_NET {
            padded(model, all_updates.collect()).iter().for_each(|own| all.add(own, own));
        } else {
            all.share(model, all_updates)
                .iter()
                .for_each(|row| all.add(&row.first, row.second.as_ref().unwrap_or(&row.first)));
        }
        all
    }

    fn share(&mut self, model: &Model, all_updates: impl Iterator<Item = Updates>) -> Vec<Row> {
        let (mut rows, mut latest) = (Vec::<Row>::new(), FxHashMap::default());
        for own in all_updates {
            let activity = &model.net[own.activity];
            let kind = (&model.net[activity.instance].template, activity.family());
            let row = latest.get(&kind).copied().filter(|row: &usize| rows[*row].extend(&own)).unwrap_or_else(|| {
                latest.insert(kind, rows.len());
                rows.push(Row { first: own, second: None, length: 1 });
                rows.len() - 1
            });
            self.shares.push((row as u32, rows[row].length - 1));
        }
        rows
    }

    fn add(&mut self, first: &Updates, second: &Updates) {
        self.has_tests |= first.rates.iter().any(PlainRate::has_tests);
        self.update_lists.push(UpdateList {
            activity: Strided::new(first.activity, second.activity),
            is_plain: first.is_plain,
            has_impulses: first.has_impulses,
            stores: Run::append(&mut self.stores, &first.stores, &second.stores),
            rates: Run::append(&mut self.rates, &first.rates, &second.rates),
            terms: Run::append(&mut self.terms, &first.terms, &second.terms),
            observables: Run::append(&mut self.observables, &first.observables, &second.observables),
            others: Run::append(&mut self.others, &first.others, &second.others),
        });
    }
}

/// `all_updates`, with steps that do nothing.
fn padded(model: &Model, mut all_updates: Vec<Updates>) -> Vec<Updates> {
    let longest =
        |length: fn(&Updates) -> usize| all_updates.iter().map(length).filter(|n| *n <= PADDED).max().unwrap_or(0);
    let least = [longest(|d| d.stores.len()), longest(|d| d.rates.len()), longest(|d| d.observables.len())];
    for Updates { stores, rates, observables, .. } in &mut all_updates {
        stores.resize(least[0].max(stores.len()), Store { place: model.one, kept: 0, added: 1 });
        if let Some(&last) = rates.last() {
            rates.resize(least[1].max(rates.len()), last);
        }
        observables.resize(least[2].max(observables.len()), ObservableId::new(model.observables.len()));
    }
    all_updates
}

fn updates_of(model: &Model, activity: ActivityId, terms: &[Option<PlainTerm>]) -> Option<Updates> {
    let is_sure =
        model.fast_paths && !model.reads_clock && matches!(model.engine.constant_probabilities(activity), Some([_]));
    let updates = model.engine.updates(activity, 0).filter(|_| is_sure)?;
    let readers = updates.iter().flat_map(|update| &model.readers[update.place().index()]);
    let mut readers: Vec<Reader> = readers.take(MOST_READERS + 1).copied().collect();
    if readers.len() > MOST_READERS {
        return None;
    }
    readers.sort_unstable();
    readers.dedup();
    let store = |update: &Update| match *update {
        Update::Set(place, added) => Store { place, kept: 0, added },
        Update::Add(place, added) => Store { place, kept: -1, added },
    };
    let mut own = Updates { is_plain: true, stores: updates.iter().map(store).collect(), ..Updates::default() };
    for reader in readers {
        match reader {
            Reader::Exponential(slot) if let Some(rate) = model.rates[slot.index()] => own.rates.push(rate),
            Reader::Term(term) if let Some(term) = terms[term.index()] => own.terms.push(term),
            Reader::Observable(observable)
                if !matches!(model.observables[observable.index()], Observable::Invariant(_)) =>
            {
                own.observables.push(observable)
            }
            other => own.others.push(other),
        }
    }
    Some(own)
}
