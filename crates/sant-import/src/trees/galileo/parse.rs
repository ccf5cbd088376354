//! The text of a Galileo file, as Storm's `DFTGalileoParser` reads it: statements of words, each ended by `;`.

use logos::Logos;
use rustc_hash::FxHashMap;
use sant_diagnostics::{Code, Diagnostic, FileId, Span};

use super::tree::{Element, Kind, Tree};
use crate::codes;
use crate::report::Report;
use crate::write::{Expr, Names, Type};

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
#[logos(skip r"\s+|//[^\n]*")]
enum Token {
    #[regex(r#""[^"\n]*""#)]
    Quoted,
    /// The `=` of `pand<=` is a part of its word.
    #[regex(r#"([^\s";=/<]|<=?)+"#)]
    Bare,
    #[token("=")]
    Equals,
    #[token(";")]
    End,
    #[token("/*", block_comment)]
    Comment,
}

fn block_comment(lexer: &mut logos::Lexer<Token>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(0, |end| end + 2));
    end.is_some()
}

#[derive(Clone, Copy)]
struct Word<'t> {
    token: Token,
    /// Without its quotes.
    text: &'t str,
    span: Span,
}

impl Word<'_> {
    fn error(&self, code: &'static Code, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(code, message).label(self.span, "here")
    }

    fn is(&self, keyword: &str) -> bool {
        self.token == Token::Bare && self.text == keyword
    }

    fn count(&self, digits: &str) -> Result<u32, Diagnostic> {
        let count = digits.parse().ok().filter(|count| *count > 0);
        count.ok_or_else(|| self.error(codes::MALFORMED, format!("`{digits}` is not a count above 0")))
    }
}

/// Whether `text` begins as a Galileo file does.
pub fn is_galileo(text: &str) -> bool {
    let mut lexer = Token::lexer(text);
    let first = lexer.find(|token| *token != Ok(Token::Comment)).map(|_| lexer.slice());
    matches!(first, Some("toplevel" | "param"))
}

fn statements(text: &str, file: FileId) -> Result<Vec<Vec<Word<'_>>>, Diagnostic> {
    let (mut statements, mut words) = (vec![], vec![]);
    for (token, range) in Token::lexer(text).spanned() {
        let range = text.floor_char_boundary(range.start)..text.ceil_char_boundary(range.end);
        let span = Span::new(file, range.clone());
        let why = |()| Diagnostic::new(codes::MALFORMED, "this is neither a name, a number nor a comment that ends");
        match token.map_err(|error| why(error).label(span, "here"))? {
            Token::Comment => {}
            Token::End if words.is_empty() => {}
            Token::End => statements.push(std::mem::take(&mut words)),
            token => words.push(Word { token, text: text[range].trim_matches('"'), span }),
        }
    }
    match words.last() {
        Some(last) => Err(last.error(codes::MALFORMED, "a statement of a Galileo file ends with `;`")),
        None => Ok(statements),
    }
}

struct Reader<'a, 't, 'r> {
    /// The written name of each `param`.
    parameters: FxHashMap<&'t str, String>,
    report: &'a mut Report<'r>,
}

pub fn read(text: &str, file: FileId, names: &mut Names, report: &mut Report) -> Result<Tree, Diagnostic> {
    let statements = statements(text, file)?;
    let mut reader = Reader { parameters: FxHashMap::default(), report };
    let (mut top, mut parameters, mut definitions, mut ids) = (None, vec![], vec![], FxHashMap::default());
    for statement in &statements {
        match statement[..] {
            [keyword, name] if keyword.is("toplevel") && top.is_none() => top = Some(name),
            [keyword, name] if keyword.is("param") => {
                parameters.push(names.fresh(name.text));
                reader.parameters.insert(name.text, parameters[parameters.len() - 1].clone());
            }
            [keyword, ..] if keyword.is("toplevel") => {
                return Err(keyword.error(codes::MALFORMED, "a tree has one `toplevel`, with one name and a `;`"));
            }
            [name, kind, ..] => {
                if ids.insert(name.text, definitions.len()).is_some() {
                    return Err(name.error(codes::MALFORMED, format!("`{}` is defined twice", name.text)));
                }
                definitions.push((name, kind, &statement[1..]));
            }
            _ => return Err(statement[0].error(codes::MALFORMED, "this name is neither a gate nor an event")),
        }
    }
    let find = |word: &Word| match ids.get(word.text) {
        Some(id) if word.token != Token::Equals => Ok(*id),
        _ => Err(word
            .error(codes::MALFORMED, format!("`{}` is not defined", word.text))
            .help("or a `;` is missing before it")),
    };
    let mut elements = vec![];
    for (name, keyword, words) in definitions {
        let (kind, inputs) = match words {
            [_, equals, value, inputs @ ..] if keyword.is("pdep") && equals.token == Token::Equals => {
                (Kind::Dependency { probability: reader.number(value)? }, inputs)
            }
            [_, equals, ..] if equals.token == Token::Equals => (reader.event(&name, words)?, &[][..]),
            _ => (gate(&keyword, words.len() - 1, reader.report)?, &words[1..]),
        };
        let least = if matches!(kind, Kind::Dependency { .. }) { 2 } else { usize::from(!kind.is_event()) };
        if inputs.len() < least {
            return Err(name.error(codes::MALFORMED, format!("`{}` has too few inputs", name.text)));
        }
        let inputs = inputs.iter().map(find).collect::<Result<_, _>>()?;
        elements.push(Element { title: name.text.into(), name: names.fresh(name.text), span: name.span, kind, inputs });
    }
    let top = top.ok_or_else(|| Diagnostic::new(codes::MALFORMED, "the fault tree has no `toplevel`"))?;
    Ok(Tree { elements, top: find(&top)?, parameters })
}

fn gate(keyword: &Word, inputs: usize, report: &mut Report) -> Result<Kind, Diagnostic> {
    let voting = |least: u32| match least as usize {
        least if least <= inputs => Ok(Kind::AtLeast(least)),
        _ => Err(keyword.error(codes::MALFORMED, format!("this gate has only {inputs} inputs"))),
    };
    Ok(match keyword.text {
        "and" => Kind::AtLeast(inputs),
        "or" => Kind::AtLeast(1),
        "pand" | "pand-incl" | "pand-inc" | "pand<=" => Kind::PriorityAnd { is_strict: false },
        "pand-excl" | "pand-ex" | "pand<" => Kind::PriorityAnd { is_strict: true },
        "por" | "por-incl" | "por-inc" | "por<=" => Kind::PriorityOr { is_strict: false },
        "por-excl" | "por-ex" | "por<" => Kind::PriorityOr { is_strict: true },
        "wsp" | "spare" => Kind::Spare { dormancy: None },
        "csp" => Kind::Spare { dormancy: Some(0.0) },
        "hsp" => Kind::Spare { dormancy: Some(1.0) },
        "fdep" => Kind::Dependency { probability: Expr::int(1) },
        "seq" => Kind::Sequence,
        "mutex" => Kind::Exclusion,
        word if let Some(least) = word.strip_prefix("vot") => voting(keyword.count(least)?)?,
        word if let Some((least, all)) = word.split_once("of") => {
            if keyword.count(all)? as usize != inputs {
                let reading = format!("this `{word}` has {inputs} inputs, and is read as `{least}of{inputs}`");
                report.warn_once(keyword.span, reading);
            }
            voting(keyword.count(least)?)?
        }
        word if word.contains("insp") => {
            return Err(keyword.error(codes::UNSUPPORTED, format!("`{word}` is an inspection, which is not imported")));
        }
        word => return Err(keyword.error(codes::UNSUPPORTED, format!("a gate of the kind `{word}` is not imported"))),
    })
}

impl Reader<'_, '_, '_> {
    fn number(&self, word: &Word) -> Result<Expr, Diagnostic> {
        match word.text.parse::<f64>() {
            Ok(number) if number == 0.0 || number == 1.0 => Ok(Expr::int(number as i64)),
            Ok(number) if number.is_finite() && number > 0.0 => Ok(Expr::real(number)),
            _ => self.parameters.get(word.text).map(|name| Expr::atom(name, Type::Real)).ok_or_else(|| {
                word.error(codes::MALFORMED, format!("`{}` is neither a number from 0 up nor a `param`", word.text))
            }),
        }
    }

    /// A basic event, from its settings `key = value`.
    fn event(&mut self, name: &Word, words: &[Word]) -> Result<Kind, Diagnostic> {
        let mut settings = FxHashMap::default();
        for setting in words.chunks(3) {
            let [key, Word { token: Token::Equals, .. }, value] = setting else {
                let error = setting[0].error(codes::MALFORMED, "expected a setting such as `lambda=0.5`");
                return Err(error.help("or a `;` is missing before it"));
            };
            let refuse =
                |what: &str| Err(key.error(codes::UNSUPPORTED, format!("{what} (`{}`) is not imported", key.text)));
            match (key.text, value.text.parse::<f64>()) {
                // Only an inspection reads `interval`.
                ("lambda" | "prob" | "dorm" | "phases" | "interval", _) | ("repl" | "cov", Ok(1.0)) => {}
                ("res" | "repair", Ok(0.0)) => {}
                ("cov" | "res", _) => {
                    let reading =
                        "coverage and restoration are ignored, as Storm ignores them: every failure is covered";
                    self.report.warn_once(key.span, reading.into());
                }
                ("repl", _) => return refuse("replication"),
                ("repair", _) => return refuse("repair"),
                ("shape" | "rate", _) => return refuse("a Weibull life"),
                ("mean" | "stddev", _) => return refuse("a lognormal life"),
                _ => return refuse("this setting"),
            }
            if settings.insert(key.text, value).is_some() {
                return Err(key.error(codes::MALFORMED, format!("`{}` is given twice", key.text)));
            }
        }
        let number = |key| settings.get(key).map(|value| self.number(value)).transpose();
        let phases = settings.get("phases").map(|value| value.count(value.text)).transpose()?;
        match (number("lambda")?, number("prob")?) {
            (Some(rate), None) => Ok(Kind::Event { rate, dormancy: number("dorm")?, phases: phases.unwrap_or(1) }),
            (None, Some(probability)) if phases.is_none() => Ok(Kind::Fixed { probability }),
            _ => Err(name.error(codes::MALFORMED, format!("`{}` needs either `lambda` or `prob`", name.text))),
        }
    }
}
