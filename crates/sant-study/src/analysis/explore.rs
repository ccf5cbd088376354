//! The analysis behind `explore`.

use sant_diagnostics::Diagnostic;
use sant_engine::Engine;
use sant_explore::Lumping;
use sant_net::{Net, PlaceId};

use super::{Analysis, Job};
use crate::results::{Bounds, DeadMarking, Experiment, Settings, Value};

pub struct Explore {
    pub lump: bool,
}

pub(super) fn lumping(lump: bool) -> Lumping {
    if lump { Lumping::Replicas } else { Lumping::None }
}

impl Analysis for Explore {
    fn describe(&self, settings: &mut Settings) {
        settings.command = "explore".into();
        settings.arguments.extend((!self.lump).then(|| "--no-lump".into()));
    }

    fn analyse(&self, job: &Job, experiment: &mut Experiment) -> Result<Vec<Diagnostic>, Diagnostic> {
        let net = job.net;
        let survey = sant_symbolic::survey(&Engine::new(net, &job.limits), lumping(self.lump), job.monitor)?;
        let bounds = |(place, bounds): (_, &sant_explore::PlaceBounds)| {
            let value = |content| Value::held(&net[place], content);
            Bounds::new(net.place_name(place), value(bounds.least), value(bounds.most))
        };
        experiment.states = u64::try_from(&survey.size.states).ok();
        experiment.state_count = experiment.states.is_none().then(|| survey.size.states.to_string());
        experiment.transitions = survey.size.transitions;
        experiment.places = net.place_ids().zip(&survey.bounds).map(bounds).collect();
        experiment.dead_states = u64::try_from(&survey.dead).ok();
        experiment.dead_markings = survey.dead_markings.iter().map(|dead| dead_marking(net, dead)).collect();
        experiment.ignores_timing = survey.ignores_timing;
        Ok(Vec::new())
    }
}

fn dead_marking(net: &Net, dead: &sant_explore::DeadMarking) -> DeadMarking {
    let holds_enum = |place: PlaceId| net[place].enumeration.is_some();
    let is_marked = |(place, content): &(_, &sant_net::Value)| content.to_real() != 0.0 || holds_enum(*place);
    let marked = net.place_ids().zip(&dead.marking).filter(is_marked);
    let marking = marked.map(|(place, content)| (net.place_name(place), Value::held(&net[place], *content))).collect();
    DeadMarking::new(marking, dead.trace.iter().map(|step| step.describe(net)).collect())
}
