//! Carries out the command line of a case through the library.

use sant::{Analysis, Error, Message, NetFormat, Results, Run, Session};

use crate::reader::Case;

/// The results of `case`, with what `adjust` adds to its options; or its errors, if any experiment fails.
pub fn run(case: &Case, session: Session, adjust: impl FnOnce(Run) -> Run) -> Result<Results, Vec<Message>> {
    let errors = |error: Error| error.messages().to_vec();
    let model = configured(case, session).load(&case.path).map_err(errors)?;
    let run = adjust(requested(case, model.run()));
    let analysis = match case.command.as_str() {
        "check" => return run.outline().map(|_| Results::default()).map_err(errors),
        "concretize" => return run.concretize(NetFormat::Sant).map(|_| Results::default()).map_err(errors),
        "explore" => Analysis::Explore,
        "solve" => Analysis::Solve,
        "simulate" => Analysis::Simulate,
        command => panic!("a case cannot run `{command}`"),
    };
    let mut outcome = run.analyse(analysis).map_err(errors)?;
    outcome.messages.retain(Message::is_error);
    if outcome.messages.is_empty() { Ok(outcome.value) } else { Err(outcome.messages) }
}

fn configured(case: &Case, session: Session) -> Session {
    case.options.windows(2).fold(session, |session, pair| match (pair[0].as_str(), pair[1].split_once('=')) {
        ("--threads", _) => session.threads(pair[1].parse().unwrap()),
        ("--limit", Some((name, value))) => session.limit(name, count(value)).unwrap(),
        _ => session,
    })
}

fn requested<'a>(case: &Case, mut run: Run<'a>) -> Run<'a> {
    let mut words = case.options.iter().map(String::as_str);
    while let Some(option) = words.next() {
        run = match option {
            "--no-lump" => run.without_lumping(),
            "--no-reduce" => run.without_reduction(),
            _ => with_value(run, option, words.next().unwrap()),
        };
    }
    run
}

fn with_value<'a>(run: Run<'a>, option: &str, value: &str) -> Run<'a> {
    match (option, value.split_once('=')) {
        ("--threads" | "--limit", _) => run,
        ("--model", _) => run.model(value),
        ("--study", _) => run.study(value),
        ("-p", Some((name, expression))) => run.set_expression(name, expression),
        ("--sweep", Some((name, list))) => run.sweep_expression(name, list),
        ("--measure", Some((name, expression))) => run.define_measure(name, expression),
        ("--measure", None) => run.measure(value),
        ("--method", _) => run.method(value),
        ("--precision", _) => run.precision(value.parse().unwrap()),
        ("--confidence", _) => run.confidence(value.parse().unwrap()),
        ("--replications", _) => run.replications(count(value)),
        ("--seed", _) => run.seed(count(value)),
        ("--max-states", _) => run.max_states(count(value)),
        ("--max-memory", _) => run.max_memory(count(value.strip_suffix('M').expect("a size in M")) << 20),
        _ => panic!("a case cannot have `{option} {value}`"),
    }
}

fn count(text: &str) -> u64 {
    text.parse::<f64>().unwrap() as u64
}
