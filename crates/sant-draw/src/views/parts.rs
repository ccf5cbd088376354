//! The tree of a net's instances, with those that are alike taken together.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, did_you_mean};
use sant_net::{Activity, ActivityId, InstanceId, Net, PlaceId, ReplicaSet};

use crate::codes;
use crate::text::with_short_numbers;

/// Of a family of joins with more kinds of member than this, only the first few are shown.
const SHOWN_MEMBERS: usize = 4;

/// Instances that one picture stands for.
pub enum Group<'a> {
    Replicas(&'a ReplicaSet),
    /// Members of one family with the same arguments, or a lone join.
    Joins(Vec<InstanceId>),
    /// The members of a family that are left over.
    Others(Vec<InstanceId>),
}

pub struct Parts<'a> {
    pub net: &'a Net,
    pub children: Vec<Vec<InstanceId>>,
    pub activities: Vec<Vec<ActivityId>>,
    pub places: Vec<Vec<PlaceId>>,
    /// By each of its replicas.
    sets: FxHashMap<InstanceId, &'a ReplicaSet>,
}

impl Group<'_> {
    /// The instance that stands for all.
    pub fn first(&self) -> Option<InstanceId> {
        match self {
            Group::Replicas(set) => set.replicas.first().copied(),
            Group::Joins(members) => members.first().copied(),
            Group::Others(_) => None,
        }
    }
}

/// The places that `activity` is joined to in a picture, or whose marking sets its pace.
pub fn touched(net: &Net, activity: &Activity) -> Vec<PlaceId> {
    let outputs = activity.cases.iter().flat_map(|case| &case.arcs).map(|arc| arc.place);
    activity.input_places().into_iter().chain(outputs).chain(net.places_in(activity.parts())).collect()
}

impl<'a> Parts<'a> {
    pub fn new(net: &'a Net) -> Self {
        let count = net.instances.len();
        let sets = net.replica_sets.iter().flat_map(|set| set.replicas.iter().map(move |replica| (*replica, set)));
        let mut parts = Parts {
            net,
            children: vec![vec![]; count],
            activities: vec![vec![]; count],
            places: vec![vec![]; count],
            sets: sets.collect(),
        };
        for (instance, id) in net.instances.iter().zip((0..).map(InstanceId)) {
            instance.parent.into_iter().for_each(|parent| parts.children[parent.index()].push(id));
        }
        net.activity_ids().for_each(|activity| parts.activities[net[activity].instance.index()].push(activity));
        net.place_ids().for_each(|place| parts.places[net[place].instance.index()].push(place));
        parts
    }

    /// `top` and all within it, a parent before its parts.
    pub fn within(&self, top: InstanceId) -> Vec<InstanceId> {
        let (mut all, mut pending) = (Vec::new(), vec![top]);
        while let Some(instance) = pending.pop() {
            all.push(instance);
            pending.extend(self.children[instance.index()].iter().rev());
        }
        all
    }

    /// The places from outside that `top` and its parts use.
    pub fn shared(&self, top: InstanceId) -> Vec<PlaceId> {
        let (net, within) = (self.net, self.within(top));
        let activities = within.iter().flat_map(|instance| &self.activities[instance.index()]);
        let inside: FxHashSet<&InstanceId> = within.iter().collect();
        let places = activities.flat_map(|activity| touched(net, &net[*activity]));
        let mut shared: Vec<PlaceId> = places.filter(|place| !inside.contains(&net[*place].instance)).collect();
        shared.sort_unstable();
        shared.dedup();
        shared
    }

    pub fn groups(&self, parent: InstanceId) -> Vec<Group<'a>> {
        let (net, mut groups) = (self.net, Vec::new());
        let family = |instance: &InstanceId| net[*instance].family();
        for members in self.children[parent.index()].chunk_by(|a, b| family(a) == family(b)) {
            if let Some(set) = self.sets.get(&members[0]).filter(|set| set.replicas == members) {
                groups.push(Group::Replicas(set));
                continue;
            }
            let is_alike = |a: &InstanceId, b: &InstanceId| {
                net[*a].template == net[*b].template && net[*a].arguments == net[*b].arguments
            };
            let kinds: Vec<&[InstanceId]> = members.chunk_by(is_alike).collect();
            let (shown, others) =
                kinds.split_at(if kinds.len() > SHOWN_MEMBERS { SHOWN_MEMBERS - 2 } else { kinds.len() });
            groups.extend(shown.iter().map(|kind| Group::Joins(kind.to_vec())));
            groups.extend((!others.is_empty()).then(|| Group::Others(others.concat())));
        }
        groups
    }

    /// The template of `instance` with its arguments: `Rack(servers = 3)`.
    pub fn call(&self, instance: InstanceId) -> String {
        let instance = &self.net[instance];
        let arguments =
            instance.arguments.iter().map(|(name, value)| format!("{name}={}", with_short_numbers(&value.abridged())));
        let arguments = arguments.collect::<Vec<_>>().join(", ");
        if arguments.is_empty() { instance.template.clone() } else { format!("{}({arguments})", instance.template) }
    }

    pub fn path(&self, instance: InstanceId) -> String {
        let part = &self.net[instance];
        part.parent.map_or_else(|| part.name.clone(), |parent| self.net.qualified(parent, &part.name))
    }

    /// The path of `instance` and what it is.
    pub fn title(&self, instance: InstanceId) -> String {
        if self.net[instance].parent.is_none() {
            self.call(instance)
        } else {
            format!("{}: {}", self.path(instance), self.call(instance))
        }
    }
}

/// The instance at `path`. The name of a `rep` or of a family stands for its first member.
pub fn find_part(net: &Net, path: &str) -> Result<InstanceId, Diagnostic> {
    let (parts, mut found) = (Parts::new(net), InstanceId(0));
    let plain = |name: &str| name.replace([' ', '`'], "");
    let family = |child: &InstanceId| net[*child].family();
    let (path, mut done) = (plain(path), 0);
    while done < path.len() {
        let (rest, children) = (&path[done..], &parts.children[found.index()]);
        let begins = |name: &str| {
            Some(plain(name)).filter(|name| {
                rest.strip_prefix(name.as_str()).is_some_and(|after| after.is_empty() || after.starts_with('.'))
            })
        };
        let step = children
            .iter()
            .find_map(|child| Some((*child, begins(&net[*child].name).or_else(|| begins(family(child)))?)));
        let Some((child, name)) = step else {
            let wanted = rest.split('.').next().unwrap_or(rest);
            let help =
                did_you_mean(wanted, children.iter().map(family)).unwrap_or("`--view tree` shows the parts".into());
            return Err(Diagnostic::new(
                codes::NO_SUCH_PART,
                format!("`{}` has no part `{wanted}`", parts.path(found)),
            )
            .help(help));
        };
        (found, done) = (child, done + name.len() + 1);
    }
    Ok(found)
}
