//! Says what is wrong at a fault, in the words of the language.

use sant_diagnostics::{Diagnostic, did_you_mean};

use super::fault::Fault;
use crate::codes;
use crate::token::{KEYWORDS, Kind};

/// What a line that begins with `subject` is called, and how one is written.
fn construct(subject: Kind) -> Option<(&'static str, &'static str)> {
    Some(match subject {
        Kind::Use => ("a `use`", "use folder::file::{Name, Other};"),
        Kind::Template => ("a template", "template Name(n: int, rate: real = 1) { ... }"),
        Kind::Model => ("a model", "model Name(n: int = 2) { ... }"),
        Kind::Enum => ("an enum", "enum Health { Sound, Failed }"),
        Kind::Record => ("a record", "record Part { name: string, mttr: real = 8 }"),
        Kind::Interface => ("an interface", "interface Unit { pub place Working; let up: bool; }"),
        Kind::Snapshot => ("a `snapshot` line", "snapshot none;` or `snapshot interface;"),
        Kind::Test => ("a test", "test name = Model(n: 2) { expect states == 3; }"),
        Kind::Expect => ("an `expect`", "expect availability == 0.5 within 1e-9;"),
        Kind::Let => ("a `let`", "let name = value;"),
        Kind::Var => ("a `var`", "var name = value;"),
        Kind::Fn => ("a function", "fn name(x: int) -> real = value;` or `fn name(x: int) { ... }"),
        Kind::Require => ("a requirement", "require n > 0, \"message\";"),
        Kind::Invariant => ("an invariant", "invariant Up <= n, \"message\";"),
        Kind::Place => ("a place", "place Up = 1;` or `pub place Queue[1..n];"),
        Kind::Timed => ("a timed activity", "timed fail ~ exponential(rate) { input Up; output Down; }"),
        Kind::Instant => ("an instantaneous activity", "instant route(weight: 2) { input Job; output Queue; }"),
        Kind::Join => ("a `join`", "join name = Template(arguments) sharing Place;"),
        Kind::Rep => ("a `rep`", "rep(n) name = Template(arguments) sharing Place;"),
        Kind::Reward => ("a reward", "reward name { while Up > 0: 1; on repair: -50; }"),
        Kind::On => ("an impulse reward", "on repair: -50;"),
        Kind::Measure => ("a measure", "measure name = steady(Up > 0);"),
        Kind::Study => ("a study", "study name { n in 1..4; experiment small(rate: 0.1); }"),
        Kind::Experiment => ("an experiment", "experiment name(n: 2);"),
        Kind::Input => ("an input arc", "input P;`, `input P: -2;` or `input P: [forall > 0] 0;"),
        Kind::Output => ("an output arc", "output P;`, `output P: +2;` or `output P: k -> +1;"),
        Kind::Gate => ("a gate", "gate Name when P > 0;` or `gate Name do P = 0;"),
        Kind::When => ("a `when` gate", "when P > 0;` or `when P > 0 { P = 0; }"),
        Kind::Do => ("a `do` gate", "do P = 0;` or `do { P = 0; Q += 1; }"),
        Kind::Case => ("a case", "case 0.9 { output P; }` or `case else;"),
        Kind::Cases => ("a `cases` clause", "cases n: p[case] { output P: case -> +1; }"),
        Kind::Reactivate => ("a `reactivate` clause", "reactivate if P > 0 when Q > 0;"),
        Kind::If | Kind::Else => ("an `if` statement", "if P > 0 { P -= 1; } else { Q += 1; }"),
        Kind::For => ("a `for` statement", "for i in 1..n { P[i] = 0; }"),
        _ => return None,
    })
}

/// A terminal that only one kind of body can begin a line with; what the body is; and what it holds.
const BODIES: &[(&str, &str, &str)] = &[
    (
        "template",
        "outside a template or model",
        "a file holds `model`, `template`, `use`, `let`, `fn`, `enum`, `record`, `interface` and `test`",
    ),
    (
        "place",
        "directly in a template or model",
        "a template holds `place`, `timed`, `instant`, `join`, `rep`, `let`, `fn`, `reward`, `require` and `invariant`; a model also `measure` and `study`",
    ),
    (
        "reward",
        "in an interface",
        "an interface lists `pub place P;`, `let x: bool;`, `fn f(n: int) -> real;` and `reward r;`",
    ),
    (
        "input",
        "directly in an activity",
        "an activity holds `input`, `output`, `when`, `do`, `case`, `cases` and `reactivate`; statements go after `do`",
    ),
    ("output", "in a case", "a case holds `output` and `do`; statements go after `do`"),
    ("var", "among statements", "a block holds assignments, calls, `let`, `var`, `if`, `for` and `while`"),
    ("on", "in a reward", "a reward holds `while condition: rate;` and `on activity: amount;`"),
    (
        "experiment",
        "in a study",
        "a study holds `parameter in list;`, `parameter ~ distribution;`, `samples count;` and `experiment name(arguments);`",
    ),
    ("expect", "in a test", "a test holds `expect condition;`, `expect require \"words\";` and `snapshot none;`"),
];

pub fn unexpected(fault: &Fault) -> Diagnostic {
    if fault.kind(0) == Kind::Stray {
        return stray(fault);
    }
    if let Some(body) = BODIES.iter().find(|body| fault.line().is_empty() && fault.expects(body.0)) {
        return misplaced(fault, body.1, body.2);
    }
    let wanted = wanted(fault);
    let label = format!("expected {wanted}{}", if fault.kind(0) == Kind::End { " after this" } else { "" });
    let message = rule(fault).map_or_else(|| format!("expected {wanted}, found {}", found(fault)), String::from);
    let mut error = fault.error(codes::SYNTAX, message, label);
    let open = fault.open_bracket().map(|at| fault.tokens[at]).filter(|open| open.kind != Kind::OpenBrace);
    if let Some(open) = open.filter(|_| fault.expects(")") || fault.expects("]")) {
        error = error.label(fault.span_of(open), "this is still open");
    }
    let subject = if fault.is_in_interface() { Kind::Interface } else { fault.subject() };
    let form = construct(subject).filter(|_| !fault.expects("REAL"));
    error.maybe_help(mistyped_keyword(fault).or(form.map(|(what, form)| format!("{what} is written `{form}`"))))
}

/// The rule that a common slip breaks.
fn rule(fault: &Fault) -> Option<&'static str> {
    use Kind::*;
    let is_in_parentheses = fault.open_bracket().is_some_and(|at| fault.tokens[at].kind == OpenParen);
    Some(match (fault.subject(), fault.kind(-1), fault.kind(0)) {
        (Enum | Record, _, Semicolon) if fault.expects(",") => {
            "commas part the values of an enum and the fields of a record"
        }
        (Enum, Name, Assign) => "the values of an enum have no numbers",
        (Let | Fn | Place | Reward, _, Assign | OpenBrace) if fault.is_in_interface() => {
            "an interface lists members with their types, and defines none"
        }
        (_, Pub, _) => "only a place can be `pub`",
        (Timed, before, _) if before == Tilde || fault.expects("~") => "a timed activity needs `~` and a distribution",
        (Instant, _, Tilde) => "an instantaneous activity takes no time, so it has no distribution",
        (Place, _, Comma) if fault.expects(";") => "each place has a declaration of its own",
        (Rep, Rep, _) => "a `rep` begins with its number of replicas",
        (Join | Rep | Test, Name, Semicolon | Sharing | OpenBrace) if fault.expects("(") && !fault.expects("*") => {
            "a template is followed by parentheses, even with no arguments"
        }
        (Fn | Template | Model, Name, Comma | CloseParen | Assign)
            if is_in_parentheses && fault.expected().eq([":"]) =>
        {
            "a parameter needs a type"
        }
        (Fn, CloseParen, Assign | Colon) if fault.expects("->") => {
            "a function that gives a value states its type after `->`"
        }
        (Name, Name, Assign) if fault.expects("in") => "a study gives a parameter its values with `in`",
        _ => return None,
    })
}

fn misplaced(fault: &Fault, place: &str, holds: &str) -> Diagnostic {
    let (message, help) = match (fault.kind(0), construct(fault.kind(0))) {
        (Kind::CloseBrace, _) => return fault.error(codes::SYNTAX, "this `}` closes nothing", "one `}` too many"),
        (Kind::Semicolon, _) => return fault.error(codes::SYNTAX, "this `;` ends nothing", "remove it"),
        (Kind::Pub, _) if fault.kind(1) != Kind::Place => {
            return fault.error(codes::SYNTAX, "only a place can be `pub`", "remove this");
        }
        (Kind::Place, _) if fault.is_in_interface() => ("an interface lists only `pub` places".into(), None),
        (Kind::Pub, _) => (format!("a place cannot stand {place}"), None),
        (_, Some((what, _))) => (format!("{what} cannot stand {place}"), None),
        _ => (format!("{} cannot begin a line {place}", found(fault)), mistyped_keyword(fault)),
    };
    fault.error(codes::MISPLACED, message, "not allowed here").help(help.unwrap_or(holds.into()))
}

fn mistyped_keyword(fault: &Fault) -> Option<String> {
    let words = fault.expected().filter(|terminal| KEYWORDS.contains(terminal));
    did_you_mean(fault.word(0), words).filter(|_| fault.kind(0) == Kind::Name)
}

fn stray(fault: &Fault) -> Diagnostic {
    let character = fault.word(0).chars().next().unwrap_or_default();
    let code_point = format!("U+{:04X}", u32::from(character));
    let shown = match character.escape_debug().len() {
        1 | 2 => format!("`{character}` ({code_point})"),
        _ => code_point,
    };
    let error = fault.error(codes::CHARACTER, format!("the character {shown} has no meaning here"), "not understood");
    error.help("to use it in a name, put the name between backticks")
}

fn found(fault: &Fault) -> String {
    match fault.kind(0) {
        Kind::End => "the end of the text".into(),
        Kind::String => "a string".into(),
        _ if fault.word(0).len() > 60 => "a long word".into(),
        _ => format!("`{}`", fault.word(0).trim_matches('`')),
    }
}

/// What could stand at the fault, without the operators that might only prolong an expression.
fn wanted(fault: &Fault) -> String {
    let is_type = matches!(fault.kind(-1), Kind::Colon | Kind::Arrow) && fault.expects("NAME") && fault.expects("[");
    match () {
        _ if fault.expects("in") && fault.expects("~") => return "`in` or `~`".into(),
        _ if fault.expects("REAL") => return "an expression".into(),
        _ if fault.expects("forall") => return "`forall`, `exists` or an index".into(),
        _ if fault.expects("INT") => return "a whole number, a name or an expression in parentheses".into(),
        _ if fault.kind(-1) == Kind::Tilde => return "a distribution".into(),
        _ if fault.expected().all(|terminal| matches!(terminal, "(" | "." | "[")) && fault.expects("(") => {
            return "`(`".into();
        }
        _ if is_type => return "a type, such as `int`, `real` or `[int]`".into(),
        _ => {}
    }
    let is_prolonged = fault.expects("^") || fault.expects(".") || (fault.expects("*") && !fault.expects("NAME"));
    let prolongs = |terminal: &str| match terminal {
        "||" | "&&" | ".." | "+" | "-" | "*" | "/" | "%" | "^" | "." | "(" => is_prolonged,
        "[" => is_prolonged || fault.kind(-1) == Kind::Name,
        "for" => true,
        "==" | "!=" | "<" | "<=" | ">" | ">=" => fault.expects("^"),
        ":" => fault.expects("^") && fault.expects(")"),
        _ => terminal == "BROKEN",
    };
    let spell = |terminal| match terminal {
        "NAME" => "a name".into(),
        "STRING" => "a message in double quotes".into(),
        _ => format!("`{terminal}`"),
    };
    let choices: Vec<String> = fault.expected().filter(|terminal| !prolongs(terminal)).map(spell).collect();
    match choices.as_slice() {
        [] => "an operator".into(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} or {last}", others.join(", ")),
    }
}

pub fn missing_semicolon(fault: &Fault) -> Diagnostic {
    let what = construct(fault.subject()).map_or("this line", |(what, _)| what);
    Diagnostic::new(codes::SEMICOLON, format!("{what} ends with `;`")).label(fault.span(-1), "add `;` after this")
}

pub fn unclosed(fault: &Fault, brace: usize) -> Diagnostic {
    let error = Diagnostic::new(codes::UNCLOSED, "this `{` is never closed");
    let error = error.label(fault.span_of(fault.tokens[brace]), "it has no `}`");
    if fault.kind(0) == Kind::End { error } else { error.label(fault.span(0), "expected `}` before this") }
}

pub fn reserved(fault: &Fault) -> Diagnostic {
    let word = fault.word(0);
    fault
        .error(codes::RESERVED, format!("`{word}` is a reserved word, and cannot be a name"), "expected a name")
        .help(format!("choose another name, such as `{word}_`, or put it between backticks wherever it is used"))
}
