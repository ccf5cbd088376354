//! The wake-up lists of a net: which activities must be looked at again after a completion. They are a view of the
//! footprints that leaves out the roles of cases and effects, so they prove nothing about independence.

use sant_net::{ActivityId, Net, PlaceId};

use crate::footprint::{Role, writes};

#[derive(Clone, Debug)]
pub struct Dependencies {
    /// For each place, the activities whose enabling, delay, weight or reactivation reads it.
    readers: Vec<Box<[ActivityId]>>,
    /// For each activity, the places that it may change.
    writes: Vec<Box<[PlaceId]>>,
}

impl Dependencies {
    pub fn new(net: &Net) -> Self {
        let mut readers = vec![Vec::new(); net.places.len()];
        for activity in net.activity_ids() {
            for role in [Role::Enabling, Role::Timing, Role::Weight] {
                for place in role.reads(net, &net[activity]) {
                    let of_place: &mut Vec<ActivityId> = &mut readers[place.index()];
                    if of_place.last() != Some(&activity) {
                        of_place.push(activity);
                    }
                }
            }
        }
        Dependencies {
            readers: readers.into_iter().map(Vec::into_boxed_slice).collect(),
            writes: net.activities.iter().map(|activity| writes(net, activity).into_boxed_slice()).collect(),
        }
    }

    /// The activities that must be looked at again once `place` has changed, in order.
    #[inline]
    pub fn readers(&self, place: PlaceId) -> impl ExactSizeIterator<Item = ActivityId> {
        self.readers[place.index()].iter().copied()
    }

    /// The places that a completion of `activity` may change, in order.
    pub fn writes(&self, activity: ActivityId) -> impl ExactSizeIterator<Item = PlaceId> {
        self.writes[activity.index()].iter().copied()
    }
}
