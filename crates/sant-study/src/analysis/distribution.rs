//! The probability of each state, as CSV.

use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor};
use sant_engine::from_cell;
use sant_net::Net;
use sant_numeric::StateId;
use sant_solve::Spaces;

use super::SolveSettings;
use crate::codes::IMPRECISE;
use crate::results::csv;

/// A row for each state, with its probability at `time` or in the long run and its marking; and a warning if the
/// probabilities did not reach their precision.
pub fn distribution(
    net: &Net,
    time: Option<f64>,
    settings: &SolveSettings,
    limits: Limits,
    monitor: &Monitor,
) -> Result<(String, Option<Diagnostic>), Diagnostic> {
    let found = sant_solve::distribution(net, time, &settings.options(limits), &Spaces::default(), monitor)?;
    // A probability takes about 24 bytes and a place 2, and the text may be copied once as it grows.
    limits.check(Limit::Memory, 2 * found.probabilities.len() as u64 * (24 + 2 * net.places.len() as u64))?;
    let headings =
        ["probability".into()].into_iter().chain(net.place_ids().map(|place| csv::text(&net.place_name(place))));
    let mut cells = Vec::new();
    let row = |(state, probability): (usize, &f64)| {
        found.space.marking(StateId::new(state), &mut cells);
        let marking = net.places.iter().zip(&cells).map(|(place, cell)| {
            let content = from_cell(*cell, place.kind.ty());
            place.variant(content).map_or_else(|| content.to_string(), csv::text)
        });
        [format!("{probability:?}")].into_iter().chain(marking).collect()
    };
    let text = csv::records([headings.collect()].into_iter().chain(found.probabilities.iter().enumerate().map(row)));
    let (relative, absolute) = (found.relative_error, found.absolute_error);
    let warning = Diagnostic::new(IMPRECISE, "the distribution did not reach the precision asked for")
        .note(format!("a probability p may be wrong by {relative:.1e} p + {absolute:.1e}"));
    Ok((text, (!found.converged).then_some(warning)))
}
