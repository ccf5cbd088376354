//! PNML: a place/transition net whose rates, priorities and arc types are labelled as PIPE labels them.

use std::collections::BTreeSet;

use quick_xml::escape::escape;
use sant_diagnostics::{Diagnostic, Limits};
use sant_net::{ActivityId, Net, PlaceId, PlaceKind, Timing};

use crate::identifiers::Identifiers;
use crate::petri::{ArcKind, Transition, Translator};
use crate::{Export, codes};

const GRAMMAR: &str = "http://www.pnml.org/version-2009/grammar";
/// Nodes are put in rows of this many, so that an editor does not show them on top of each other.
const COLUMNS: usize = 10;
const SPACING: usize = 100;

struct Writer<'a> {
    net: &'a Net,
    identifiers: Identifiers,
    /// The priorities that occur.
    priorities: BTreeSet<i64>,
    nodes: Vec<String>,
    arcs: Vec<String>,
}

/// XML has no way to hold most control characters.
fn name(text: &str) -> String {
    let is_barred = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    format!("<name><text>{}</text></name>", escape(text.replace(is_barred, "\u{fffd}")))
}

fn label(tag: &str, value: impl ToString) -> String {
    format!("<{tag}><value>{}</value></{tag}>", value.to_string())
}

pub fn write(net: &Net, limits: &Limits) -> Result<Export, Diagnostic> {
    let priority =
        |timing: &Timing| if let Timing::Instantaneous { priority, .. } = timing { Some(*priority) } else { None };
    let priorities = net.activities.iter().filter_map(|activity| priority(&activity.timing)).collect();
    let mut writer = Writer { net, identifiers: Identifiers::default(), priorities, nodes: vec![], arcs: vec![] };
    let places = net.place_ids().map(|place| writer.place(place)).collect::<Result<Vec<_>, _>>()?;
    let translator = Translator { net, limits, places: &places };
    for activity in net.activity_ids() {
        let cases = (0..net[activity].cases.len()).map(|case| translator.transitions(activity, case));
        let transitions: Vec<Transition> = cases.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        for (transition, number) in transitions.iter().zip(1..) {
            let suffix = if transitions.len() > 1 { format!("_{number}") } else { String::new() };
            writer.transition(activity, &(net.activity_name(activity) + &suffix), transition, &places);
        }
    }
    let (id, page) = (writer.identifiers.claim(net.name()), writer.identifiers.claim("page"));
    let lines: String = writer.nodes.iter().chain(&writer.arcs).map(|line| format!("      {line}\n")).collect();
    let model = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<pnml xmlns=\"{GRAMMAR}/pnml\">\n  <net id=\"{id}\" type=\"{GRAMMAR}/ptnet\">\n    \
         {}\n    <page id=\"{page}\">\n{lines}    </page>\n  </net>\n</pnml>\n",
        name(net.name())
    );
    let left_out =
        Diagnostic::new(codes::MEASURE_LEFT_OUT, "PNML holds no measures, so those of the model are left out");
    Ok(Export { model, warnings: net.measures.first().map(|_| left_out).into_iter().collect(), ..Export::default() })
}

impl Writer<'_> {
    fn node(&mut self, tag: &str, title: &str, labels: &str) -> String {
        let (id, at) = (self.identifiers.claim(title), self.nodes.len());
        let (x, y) = (SPACING * (1 + at % COLUMNS), SPACING * (1 + at / COLUMNS));
        let graphics = format!("<graphics><position x=\"{x}\" y=\"{y}\"/></graphics>");
        self.nodes.push(format!("<{tag} id=\"{id}\">{}{graphics}{labels}</{tag}>", name(title)));
        id
    }

    fn place(&mut self, id: PlaceId) -> Result<String, Diagnostic> {
        let (place, title) = (&self.net[id], self.net.place_name(id));
        let tokens = match (place.kind, place.initial) {
            (PlaceKind::Tokens, tokens) => tokens.to_string(),
            (PlaceKind::Bool, holds) => holds.to_real().to_string(),
            _ => return Err(crate::inexpressible("PNML", &format!("the extended place `{title}`"), place.span)),
        };
        Ok(self.node("place", &title, &format!("<initialMarking><text>{tokens}</text></initialMarking>")))
    }

    fn transition(&mut self, activity: ActivityId, title: &str, transition: &Transition, places: &[String]) {
        let timing = match self.net[activity].timing {
            Timing::Timed { .. } => label("timed", true) + &label("infiniteServer", false),
            Timing::Instantaneous { priority, .. } => {
                label("timed", false) + &label("priority", self.priorities.range(..=priority).count())
            }
        };
        let id = self.node("transition", title, &(label("rate", &transition.rate) + &timing));
        for (kind, place, tokens) in &transition.arcs {
            let place = &places[place.index()];
            let (source, target) = if *kind == ArcKind::Output { (&id, place) } else { (place, &id) };
            let inscription = format!("<inscription><text>{tokens}</text></inscription>");
            let labels = match kind {
                ArcKind::Input | ArcKind::Output => inscription,
                // PIPE reads the first label, and PM4Py the second.
                ArcKind::Inhibitor => {
                    inscription + "<type value=\"inhibitor\"/><arctype><text>inhibitor</text></arctype>"
                }
                ArcKind::Reset => "<arctype><text>reset</text></arctype>".into(),
            };
            let arc = self.identifiers.claim("arc");
            self.arcs.push(format!("<arc id=\"{arc}\" source=\"{source}\" target=\"{target}\">{labels}</arc>"));
        }
    }
}
