//! The parser and formatter of the .sant language.
//!
//! This crate is a part of santc and has no stable interface. Programs use the `sant` crate.

pub mod ast;
pub mod codes;
mod format;
mod lexer;
mod parser;
mod spelling;
mod token;

pub use format::format;
pub use lexer::lex;
pub use parser::{parse, parse_expr};
pub use spelling::{needs_backticks, normalize_name, quote_name, quote_string, read_name};
pub use token::{CONTEXTUAL_KEYWORDS, KEYWORDS, Kind, Token};
