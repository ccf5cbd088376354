//! Recognizes what would be right in Möbius, C++, PRISM or Python, and says how it is written here.

use sant_diagnostics::Diagnostic;

use super::fault::Fault;
use crate::codes;
use crate::token::Kind::{self, *};

/// The error for the habit behind `fault`, if there is one.
pub fn recognize(fault: &Fault) -> Option<Diagnostic> {
    [markings, numbers, characters, words, operators, labels, statements, declarations]
        .iter()
        .find_map(|find| find(fault))
}

/// An error that points at the tokens from `first` to `last`, counted from the fault.
fn hint(fault: &Fault, (first, last): (isize, isize), message: &str, help: &str) -> Option<Diagnostic> {
    let span = fault.span(first).to(fault.span(last));
    Some(Diagnostic::new(codes::HABIT, message).label(span, "written differently here").help(help))
}

const HERE: (isize, isize) = (0, 0);
const BEFORE: (isize, isize) = (-1, -1);

fn markings(fault: &Fault) -> Option<Diagnostic> {
    let name = if fault.kind(-1) == Name { fault.word(-1) } else { "P" };
    match (fault.kind(0), fault.word(1)) {
        (Arrow, "Mark") => {
            let help = format!("a place's name is its marking: write `{name}` for `{name}->Mark()`");
            hint(fault, (0, 1), "a marking is read and set without `->Mark()`", &help)
        }
        (Arrow, "Index") => {
            let help =
                format!("write `{name}[i]` for `{name}->Index(i)->Mark()`; indices are those it was declared with");
            hint(fault, (0, 1), "a place is indexed without `->Index()`", &help)
        }
        (Stray, place) if fault.word(0) == "#" && fault.kind(1) == Name && fault.touches(1) => hint(
            fault,
            (0, 1),
            "a marking is read without `#`",
            &format!("write `{place}`; a comment begins with `//`"),
        ),
        _ if fault.kind(-1) == CloseParen && fault.word(-4) == "MARK" && !fault.expects("^") => {
            let help = format!("a place's name is its marking: write `{0}` for `MARK({0})`", fault.word(-2));
            hint(fault, (-4, -1), "a marking is read and set without `MARK()`", &help)
        }
        (OpenParen, _) if name == "Mark" || name == "MARK" => {
            hint(fault, BEFORE, "a marking is read and set without `Mark()`", "a place's name is its marking")
        }
        _ => None,
    }
}

fn numbers(fault: &Fault) -> Option<Diagnostic> {
    let [before, here, after] = [-1, 0, 1].map(|offset| fault.word(offset));
    let comma = |at: isize| {
        let help = format!("write `{}.{}`", fault.word(at - 1), fault.word(at + 1));
        hint(fault, (at - 1, at + 1), "a number has a decimal point, not a comma", &help)
    };
    let is_comma = |at: isize| {
        matches!((fault.kind(at - 1), fault.kind(at), fault.kind(at + 1)), (Int, Comma, Int | Real))
            && fault.touches(at)
            && fault.touches(at + 1)
    };
    match (fault.kind(-1), fault.kind(0), fault.kind(1)) {
        _ if is_comma(0) => comma(0),
        _ if is_comma(-1) => comma(-1),
        (DotDot, Dot, _) => hint(fault, (-1, 0), "a range has two dots", "write `1..n`; it includes both ends"),
        (DotDot, Assign, _) => hint(fault, (-1, 0), "a range has no `=`", "write `1..n`; it includes both ends"),
        (Int, Dot, _) if fault.touches(0) => {
            hint(fault, (-1, 0), "a number needs a digit after its point", &format!("write `{before}.0`"))
        }
        (_, Int, Name) if fault.touches(1) && fault.expects("NAME") => hint(
            fault,
            (0, 1),
            "a name cannot begin with a digit",
            "begin it with a letter, or put it between backticks",
        ),
        (_, Dot, Int | Real) if fault.touches(1) && fault.expects("REAL") => {
            hint(fault, (0, 1), "a number needs a digit before its point", &format!("write `0.{after}`"))
        }
        (Int | Real, Name, _) if fault.touches(0) && here.starts_with('_') => {
            hint(fault, (-1, 0), "a number has no `_`", "write the digits together, or with an exponent: `1e6`")
        }
        (Int | Real, Name, _) if fault.touches(0) && matches!(here, "f" | "F" | "L" | "u" | "e" | "E") => {
            hint(fault, (-1, 0), &format!("a number cannot end in `{here}`"), "write numbers as `3`, `0.5` or `9e-10`")
        }
        (Int | Real, Name | Index | Case | OpenParen, _) if fault.touches(0) && fault.expects("*") => {
            hint(fault, (-1, 0), "a product is written out", &format!("put `*` after `{before}`"))
        }
        _ => None,
    }
}

fn characters(fault: &Fault) -> Option<Diagnostic> {
    let text = Some(fault.word(0)).filter(|_| fault.kind(0) == Stray)?;
    let instead = |right: &str| hint(fault, HERE, &format!("`{text}` is not an operator"), &format!("write `{right}`"));
    match text.chars().next()? {
        '\'' if fault.kind(-1) == Name && fault.touches(0) => {
            hint(fault, BEFORE, "a name has no prime", "change a marking with `do P = P + 1;`")
        }
        '“' | '”' | '„' | '‘' | '’' | '\'' => {
            hint(fault, HERE, "a message stands between straight double quotes", "write `\"` at both ends")
        }
        '?' => hint(fault, HERE, "there is no `? :`", "write `if condition then a else b`"),
        '#' => hint(fault, HERE, "`#` does not begin a comment", "a comment begins with `//`"),
        '&' | '∧' => instead("&&"),
        '|' | '∨' => instead("||"),
        '¬' => instead("!"),
        '×' | '·' | '⋅' => instead("*"),
        '÷' | '⁄' | '∕' => instead("/"),
        '…' => instead(".."),
        '∈' => instead("in"),
        '∞' => hint(fault, HERE, "`∞` is not a number", "write `inf`"),
        '²' | '³' | '⁻' => hint(fault, HERE, "a power is not written raised", "write `x ^ 2`, or `1e-6`"),
        _ => None,
    }
}

fn words(fault: &Fault) -> Option<Diagnostic> {
    let operator = |at: isize, right: &str| {
        hint(fault, (at, at), &format!("`{}` is not an operator", fault.word(at)), &format!("write `{right}`"))
    };
    let (before, here) = (fault.word(-1).to_lowercase(), fault.word(0).to_lowercase());
    let opens_statement = fault.line().len() == 1 || fault.kind(-2) == Do;
    let no_return = |at| {
        let help = "a gate's condition is `when P > 0;`, a rate or a reward is an expression, and a function is \
                    `fn f(x: int) -> int = x + 1;` or ends in its result";
        hint(fault, at, "there is no `return`", help)
    };
    let first = -(fault.line().len() as isize);
    match (before.as_str(), here.as_str()) {
        (_, "return") => no_return(HERE),
        ("return", _) => no_return(BEFORE),
        _ if fault.word(first) == "return" => no_return((first, first)),
        (_, "and") if fault.expects("&&") => operator(0, "&&"),
        (_, "or") if fault.expects("||") => operator(0, "||"),
        (_, "mod") if fault.expects("%") => operator(0, "%"),
        ("not", _) if fault.expects("&&") && fault.kind(0) != Semicolon => operator(-1, "!"),
        (_, "in") if fault.expects("&&") && fault.kind(0) == In && fault.subject() != Place => {
            hint(fault, HERE, "`in` is not an operator", "write `contains(list, x)`")
        }
        ("elif" | "elsif" | "elseif", _) => hint(fault, BEFORE, "this word is written as two", "write `else if`"),
        ("break" | "continue", ";") => {
            hint(fault, BEFORE, &format!("there is no `{before}`"), "loop with `while condition { ... }`")
        }
        ("int" | "short" | "long" | "double" | "float" | "bool" | "real" | "auto", _) if fault.kind(0) == Name => {
            let help = match opens_statement {
                true => format!("write `var {} = value;`", fault.word(0)),
                false => {
                    format!("write `{}: int`; the types are `int`, `real`, `bool` and lists of them", fault.word(0))
                }
            };
            hint(fault, (-1, 0), "a type does not come before a name", &help)
        }
        _ => None,
    }
}

fn operators(fault: &Fault) -> Option<Diagnostic> {
    let pair = |at: isize| fault.touches(at + 1).then(|| (fault.kind(at), fault.kind(at + 1)));
    for at in [0, -1, -2] {
        let instead = |help: &str| {
            hint(fault, (at, at + 1), &format!("there is no `{}{}`", fault.word(at), fault.word(at + 1)), help)
        };
        let name = [at - 1, at + 2].into_iter().find(|at| fault.kind(*at) == Name).map_or("x", |at| fault.word(at));
        match pair(at) {
            Some((Plus, Plus)) => return instead(&format!("write `{name} += 1`")),
            Some((Minus, Minus)) => return instead(&format!("write `{name} -= 1`")),
            _ if at == -2 => {}
            Some((Star, Star)) => return instead("a power is written `x ^ y`"),
            Some((Star | Slash | Percent, Assign)) => {
                return instead(&format!("write `{name} = {name} {} ...`", fault.word(at)));
            }
            Some((Colon, Assign)) => return instead("write `=`"),
            Some((Less, Greater) | (Tilde, Assign) | (NotEqual, Assign)) => return instead("write `!=`"),
            Some((Equal, Assign)) => return instead("write `==`"),
            Some((Assign, Less)) => return instead("write `<=`"),
            Some((Assign, Greater)) => return instead("write `>=`; \"a implies b\" is `!a || b`"),
            _ => {}
        }
    }
    match fault.kind(0) {
        Assign if fault.expects("==") && fault.expects(":") && fault.expects(")") => {
            let help = format!("write `{0}: value` to name an argument, or `{0} == value` to compare", fault.word(-1));
            hint(fault, HERE, "`=` neither names an argument nor compares", &help)
        }
        Assign if fault.expects("==") => hint(fault, HERE, "`=` does not compare", "write `==`"),
        Equal if fault.expects("=") => hint(fault, HERE, "`==` compares, and sets nothing", "write `=`"),
        kind if kind.is_comparison() && fault.expects("&&") => {
            hint(fault, HERE, "comparisons cannot be chained", "write `a < b && b < c`")
        }
        OpenBracket if fault.kind(-1).closes() && fault.expects("*") => {
            hint(fault, HERE, "only a name can be indexed", "name the list first: `let list = ...;` and then `list[i]`")
        }
        If if fault.expects("REAL") => {
            hint(fault, HERE, "an `if` after an operator needs parentheses", "write `(if condition then a else b)`")
        }
        OpenBrace if fault.expects("REAL") && matches!(fault.kind(-1), Assign | In | OpenParen | Comma | Colon) => {
            hint(fault, HERE, "a list stands in square brackets", "write `[1, 2, 3]`")
        }
        _ => None,
    }
}

fn labels(fault: &Fault) -> Option<Diagnostic> {
    let in_label = !fault.expects("^") && fault.line().iter().any(|token| token.kind == Colon);
    match (fault.subject(), fault.kind(-1), fault.kind(0)) {
        (Input, Colon, Int | Name | OpenParen | Plus) if in_label => {
            hint(fault, HERE, "an input arc takes tokens, so its amount has a minus", "write `input P: -2`")
        }
        (Output, Colon | Arrow, Minus) if in_label => {
            hint(fault, HERE, "an output arc cannot take tokens", "write `input P: -1;` or `do P -= 1;`")
        }
        (Input | Output, _, Plus | Minus | Slash | Percent) if in_label && fault.expects("*") => {
            hint(fault, HERE, "in a label, only a product stands without parentheses", "write `(k + 1)`")
        }
        (Input | Output, _, Real) if in_label && fault.expects("INT") => hint(
            fault,
            HERE,
            "in a label, a `real` needs parentheses",
            "write `(0.5)`; only a `: real` place can hold it",
        ),
        _ => None,
    }
}

fn statements(fault: &Fault) -> Option<Diagnostic> {
    let has = |kind: Kind| fault.line().iter().any(|token| token.kind == kind);
    match (fault.kind(-1), fault.kind(0)) {
        (For, OpenParen) => hint(fault, (-1, 0), "a loop runs over a list", "write `for i in 1..n { ... }`"),
        (_, Then) if fault.expects("{") && has(If) => {
            hint(fault, HERE, "an `if` statement has braces, and no `then`", "write `if condition { ... }`")
        }
        (_, Name) if fault.expects("{") && (fault.kind(-1) == Else || matches!(fault.subject(), If | For)) => {
            hint(fault, HERE, "a branch or a loop needs braces", "write `if condition { ... }`")
        }
        (_, OpenBrace) if fault.expects("then") => {
            hint(fault, HERE, "an `if` that gives a value has no braces", "write `if condition then a else b`")
        }
        (_, kind) if fault.expects("else") && has(Then) && (kind == Semicolon || kind.closes()) => {
            hint(fault, BEFORE, "an `if` that gives a value needs an `else`", "write `if condition then a else b`")
        }
        (_, Semicolon)
            if fault.expects("}") && !fault.line().is_empty() && !matches!(fault.subject(), Use | Enum | Record) =>
        {
            hint(fault, HERE, "the result of a function has no `;`", "remove it")
        }
        _ => None,
    }
}

fn declarations(fault: &Fault) -> Option<Diagnostic> {
    let is_outside_block = fault.line().is_empty() && (fault.expects("place") || fault.expects("template"));
    let instead = |help| hint(fault, HERE, &format!("there is no `{}` declaration", fault.word(0)), help);
    match fault.word(0) {
        "transition" | "activity" if is_outside_block => {
            instead("write `timed name ~ exponential(rate) { ... }` or `instant name { ... }`")
        }
        "instantaneous" | "immediate" if is_outside_block => instead("write `instant name { ... }`"),
        "const" | "formula" | "param" | "parameter" | "global" | "int" | "real" | "double" if is_outside_block => {
            instead("write `let name = value;`, or a parameter: `model Name(rate: real = 0.1) { ... }`")
        }
        "struct" | "class" if is_outside_block => instead("write `record Name { field: real, other: int = 1 }`"),
        "trait" | "specification" if is_outside_block => instead("write `interface Name { let up: bool; }`"),
        "import" | "include" if is_outside_block => instead("write `use file::Name;`"),
        "def" | "function" | "void" if is_outside_block => instead("write `fn name(x: int) -> real = value;`"),
        "module" | "net" if is_outside_block => instead("write `model Name { ... }` or `template Name { ... }`"),
        _ => None,
    }
}
