//! What goes back to Python: a value or a failure, with its messages, as JSON.

use sant::{Error, Experiment, Measure, Message, Outcome, Results};
use serde::Serialize;
use serde_json::{Value, json};

pub type Reply = Result<(Value, Vec<Message>), Error>;

pub fn of(reply: Reply) -> String {
    let all = |messages: &[Message]| messages.iter().map(message).collect::<Value>();
    match reply {
        Ok((value, messages)) => json!({ "value": value, "messages": all(&messages) }).to_string(),
        Err(error) => json!({ "messages": all(error.messages()) }).to_string(),
    }
}

pub fn plain(outcome: Outcome<impl Serialize>) -> (Value, Vec<Message>) {
    (json!(outcome.value), outcome.messages)
}

/// The results as they are stored, and the label of each measure of each experiment.
pub fn results(results: &Results) -> Value {
    let labels = |experiment: &Experiment| experiment.measures.iter().map(Measure::label).collect::<Value>();
    json!({ "stored": results, "labels": results.experiments.iter().map(labels).collect::<Value>() })
}

fn message(message: &Message) -> Value {
    let location = message.location.as_ref();
    json!({
        "code": message.code,
        "text": message.text,
        "rendered": message.render(false).trim_end(),
        "file": location.map(|location| &location.file),
        "line": location.map(|location| location.line),
        "column": location.map(|location| location.column),
    })
}
