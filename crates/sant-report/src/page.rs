//! The page: for each model its plots, results, parameters and net, and then what it takes to repeat the run.

use indexmap::IndexSet;
use sant_results::{Results, counted, number, sizes};

use crate::Chart;
use crate::group::{Group, groups};
use crate::html::{Html, element, table};

/// The page loads nothing and runs nothing, and tells the browser to hold it to that.
const HEAD: &str = r#"<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"#;
const STYLE: &str = include_str!("page.css");
const MOST_PLOTS: usize = 100;
const MOST_WARNINGS: usize = 20;

/// The net of a model.
pub struct Picture {
    pub model: String,
    /// Which experiment's it is, or why there is none.
    pub remark: String,
    /// Each is an SVG picture of its own, so that a wide one is fitted to the page without shrinking the others.
    pub panels: Vec<String>,
}

pub fn page(results: &Results, charts: &[Chart], pictures: &[Picture]) -> String {
    let (settings, models) =
        (&results.settings, groups(results).map(|group| group.model).collect::<Vec<_>>().join(", "));
    let title = if settings.file.is_empty() { &models } else { &settings.file };
    let sections = groups(results).map(|group| section(&group, results, charts, pictures));
    let body = [element("h1", title), cautions(results)].into_iter().chain(sections).chain([repetition(results)]);
    let (title, body) = (element("title", title).into_string(), body.collect::<Html>().within("body").into_string());
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n{HEAD}{title}<style>\n{STYLE}</style>\n</head>\n{body}</html>\n"
    )
}

/// The cautions, results and plots alone, for a notebook, which has a style of its own.
pub fn fragment(results: &Results, charts: &[Chart]) -> String {
    let sections = groups(results).map(|group| section(&group, results, charts, &[]));
    let fragment = [cautions(results)].into_iter().chain(sections).collect::<Html>().within("div").into_string();
    fragment.replace(r#"<div class="scroll">"#, r#"<div style="max-height: 24rem; overflow: auto">"#)
}

/// What a reader must know before trusting the numbers.
fn cautions(results: &Results) -> Html {
    let failed = results.experiments.iter().filter(|experiment| experiment.failure.is_some()).count();
    let cautions = [
        results.shard.map(|shard| format!("This is only shard {} of {} of the run.", shard.index, shard.count)),
        (failed > 0)
            .then(|| format!("{failed} of {} failed.", counted(results.experiments.len() as u64, "experiment"))),
        (!results.converged())
            .then(|| "The values that are marked with ! did not reach the precision asked for.".into()),
    ];
    let warnings = results.experiments.iter().flat_map(|experiment| &experiment.warnings);
    let warnings: IndexSet<String> = warnings.map(|it| format!("Warning {}: {}.", it.code, it.message)).collect();
    let cautions = cautions.into_iter().flatten().chain(warnings.into_iter().take(MOST_WARNINGS));
    cautions.map(|caution| element("p class=\"caution\"", caution)).collect()
}

fn section(group: &Group, results: &Results, charts: &[Chart], pictures: &[Picture]) -> Html {
    let facts = match group.experiments {
        [only] => {
            let dead = only.dead_states.map(|count| counted(count, "dead marking"));
            sizes(only).into_iter().chain(dead).collect::<Vec<_>>().join(", ")
        }
        all => counted(all.len() as u64, "experiment"),
    };
    let mut charts = charts.iter().filter(|chart| chart.model == group.model);
    let plots: Html = charts.by_ref().take(MOST_PLOTS).map(|chart| Html::svg(chart.svg())).collect();
    let mut parts = vec![element("h2", group.model), element("p", facts), plots.within("div class=\"plots\"")];
    parts.extend(charts.next().map(|_| element("p", "There are more plots; `--plots FOLDER` saves them all.")));
    parts.extend([
        group.uncertainty(results),
        group.values(results.settings.precision),
        group.sensitivities(),
        group.effects(results),
        group.cuts(),
        group.bounds(),
        group.parameters(),
    ]);
    if let Some(picture) = pictures.iter().find(|picture| picture.model == group.model) {
        parts.extend([element("h3", "The net"), element("p", &picture.remark)]);
        parts.extend(picture.panels.iter().map(|svg| Html::svg(svg.clone()).within("div class=\"net\"")));
    }
    Html::from_iter(parts).within("section")
}

fn repetition(results: &Results) -> Html {
    let (settings, exact) = (&results.settings, |x: f64| number(x, 0.0, 12));
    let words =
        ["santc", &settings.command, &settings.file].into_iter().chain(settings.arguments.iter().map(String::as_str));
    let command = shlex::try_join(words).ok().filter(|_| !settings.command.is_empty());
    let measures = results.experiments.iter().flat_map(|experiment| &experiment.measures);
    let methods: IndexSet<&str> = measures.map(|measure| measure.method.as_str()).collect();
    let meaning = if settings.confidence.is_some() {
        "the half-width of an interval, relative to its value"
    } else {
        "the relative error"
    };
    let facts = [
        ("command", command),
        ("method", Some(Vec::from_iter(methods).join(", "))),
        ("precision", settings.precision.map(|precision| format!("{}, {meaning}", exact(precision)))),
        (
            "confidence",
            settings.confidence.map(|level| format!("{}%, for the intervals and the bands", exact(100.0 * level))),
        ),
        ("seed", settings.seed.map(|seed| seed.to_string())),
        ("santc", Some(results.version.clone())),
        ("digest of the sources", Some(settings.sources.clone())),
    ];
    let rows = facts.into_iter().filter_map(|(name, fact)| {
        Some(vec![element("td", name), element("td class=\"wraps\"", fact.filter(|fact| !fact.is_empty())?)])
    });
    table("To repeat this run", &[], rows).within("section")
}
