//! Tests whether a permutation of places and activities maps a net to itself.

use rustc_hash::FxHashMap;
use sant_net::{ActivityId, Net, PlaceId};

use crate::{Fingerprint, Fingerprinter, Fingerprints, Naming};

/// The search for symmetry stops after it has looked at so many expressions, which takes a few seconds. A net that
/// needs more is far too large to solve unlumped, so little is lost by the wait.
const MOST_WORK: usize = 20_000_000;

/// The places and activities of one part, in the order in which they match those of a part that is like it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unit {
    pub places: Vec<PlaceId>,
    pub activities: Vec<ActivityId>,
}

/// Each method gives `None` once [`MOST_WORK`] is spent.
pub(crate) struct Automorphisms<'a> {
    net: &'a Net,
    unpermuted: Option<Image>,
    work: usize,
}

/// All that a net means, with its places and activities renamed.
#[derive(PartialEq)]
struct Image {
    places: Vec<Fingerprint>,
    activities: Vec<Fingerprint>,
    invariants: Vec<Fingerprint>,
    observed: Vec<Fingerprint>,
}

impl<'a> Automorphisms<'a> {
    pub fn new(net: &'a Net) -> Self {
        Automorphisms { net, unpermuted: None, work: 0 }
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        (self.work <= MOST_WORK).then_some(())
    }

    /// A fingerprint that units share if they can be exchanged. It does not tell apart the places outside the unit.
    pub fn shape(&mut self, unit: &Unit) -> Option<Fingerprint> {
        let net = self.net;
        let own: FxHashMap<PlaceId, u32> = unit.places.iter().copied().zip(1..).collect();
        let place = |place| own.get(&place).copied().unwrap_or(0);
        let mut fingerprints = Fingerprints::named(net, Naming { place: &place, is_commutative: true });
        let mut whole = Fingerprinter::default();
        whole.add(unit.places.len());
        unit.places.iter().for_each(|place| whole.add(fingerprint_of_place(net, *place)));
        unit.activities.iter().for_each(|activity| whole.add(fingerprints.activity(&net[*activity])));
        self.spend(fingerprints.parts_seen())?;
        Some(whole.finish())
    }

    /// Whether the net stays as it is when each of `units`, which have one shape, takes the place of the next.
    pub fn has_cycle(&mut self, units: &[&Unit]) -> Option<bool> {
        let net = self.net;
        self.spend(net.exprs.len() + net.activities.len())?;
        let mut places: Vec<PlaceId> = net.place_ids().collect();
        let mut activities: Vec<ActivityId> = net.activity_ids().collect();
        let unpermuted = self.unpermuted.get_or_insert_with(|| Image::new(net, &places, &activities));
        for (from, to) in units.iter().zip(units.iter().cycle().skip(1)) {
            from.places.iter().zip(&to.places).for_each(|(from, to)| places[from.index()] = *to);
            from.activities.iter().zip(&to.activities).for_each(|(from, to)| activities[from.index()] = *to);
        }
        Some(*unpermuted == Image::new(net, &places, &activities))
    }
}

impl Image {
    fn new(net: &Net, places: &[PlaceId], activities: &[ActivityId]) -> Self {
        let place = |place: PlaceId| places[place.index()].0;
        let mut fingerprints = Fingerprints::named(net, Naming { place: &place, is_commutative: true });
        let mut image = Image {
            places: vec![0; places.len()],
            activities: vec![0; activities.len()],
            invariants: net.invariants.iter().map(|invariant| fingerprints.expr(invariant.condition)).collect(),
            observed: Vec::new(),
        };
        image.invariants.sort_unstable();
        for (from, to) in net.place_ids().zip(places) {
            image.places[to.index()] = fingerprint_of_place(net, from);
        }
        for (from, to) in net.activities.iter().zip(activities) {
            image.activities[to.index()] = fingerprints.activity(from);
        }
        for reward in &net.rewards {
            let mut impulses: Vec<(ActivityId, Fingerprint)> = (reward.impulses.iter())
                .map(|impulse| (activities[impulse.activity.index()], fingerprints.expr(impulse.amount)))
                .collect();
            impulses.sort_unstable();
            let mut whole = Fingerprinter::default();
            whole.add((reward.rate.map(|rate| fingerprints.expr(rate)), impulses));
            image.observed.push(whole.finish());
        }
        let conditions = net.queries.iter().flat_map(|query| query.variable.conditions());
        image.observed.extend(conditions.map(|condition| fingerprints.expr(condition)));
        image
    }
}

pub(crate) fn fingerprint_of_place(net: &Net, place: PlaceId) -> Fingerprint {
    let mut whole = Fingerprinter::default();
    whole.add(net[place].kind);
    whole.add_value(net[place].initial);
    whole.finish()
}
