//! The constants that parameters take and that index families. A net keeps them to name its parts and its measures.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::Value;
use crate::print::{quoted, string};

/// The value of a parameter, or an index of a family. All that is large is shared, as many instances may be given it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Argument {
    Scalar(Value),
    List(Arc<[Argument]>),
    Text(Arc<str>),
    Variant(Arc<Variant>),
    /// With every field, in order.
    Record(Arc<Applied>),
    /// A distribution with every parameter, in order.
    Delay(Arc<Applied>),
    /// With the arguments that were given.
    Template(Arc<Applied>),
}

/// An enum, whose values a net holds as ints: their positions here, from 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Enumeration {
    pub name: String,
    pub variants: Vec<String>,
}

/// One value of an enum.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Variant {
    pub enumeration: String,
    pub name: String,
    /// Its position in the enum, from 0.
    pub number: i64,
}

/// A name with named arguments.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Applied {
    pub name: String,
    /// Which template or record of the checked program it is; a stored net has no program.
    #[serde(skip)]
    pub declaration: usize,
    pub arguments: Vec<(String, Argument)>,
}

impl Argument {
    /// What a net holds for it, if it can.
    pub fn value(&self) -> Option<Value> {
        match self {
            Argument::Scalar(value) => Some(*value),
            Argument::Variant(variant) => Some(Value::Int(variant.number)),
            _ => None,
        }
    }

    /// The name and the arguments of a record, a delay or a template.
    pub fn applied(&self) -> Option<&Arc<Applied>> {
        match self {
            Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) => Some(applied),
            _ => None,
        }
    }

    /// As it stands between the brackets of a name. A value of an enum goes without the enum, as a dot parts a path.
    pub fn as_index(&self) -> String {
        if let Argument::Variant(variant) = self { variant.name.clone() } else { self.to_string() }
    }

    /// As text for a message, in which a long list is cut short.
    pub fn abridged(&self) -> String {
        match self {
            Argument::List(items) => {
                // A record takes the room of several numbers.
                let most = if items.first().is_some_and(|first| first.applied().is_some()) { 2 } else { 12 };
                let mut shown: Vec<String> = items.iter().take(most).map(Argument::abridged).collect();
                if items.len() > most {
                    shown.push(format!("… {} more", items.len() - most));
                }
                format!("[{}]", shown.join(", "))
            }
            Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) => {
                applied.written(Argument::abridged)
            }
            _ => self.to_string(),
        }
    }
}

impl Applied {
    fn written(&self, write: impl Fn(&Argument) -> String) -> String {
        let arguments = self.arguments.iter().map(|(name, value)| format!("{}: {}", quoted(name), write(value)));
        // Results keep the fields of a record without its name.
        let name = if self.name.is_empty() { String::new() } else { quoted(&self.name) };
        format!("{name}({})", arguments.collect::<Vec<_>>().join(", "))
    }
}

/// As `.sant` text.
impl fmt::Display for Argument {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Argument::Scalar(value) => value.fmt(f),
            Argument::List(items) => {
                f.write_str("[")?;
                for (position, item) in items.iter().enumerate() {
                    write!(f, "{}{item}", if position == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
            Argument::Text(text) => f.write_str(&string(text)),
            Argument::Variant(variant) => write!(f, "{}.{}", quoted(&variant.enumeration), quoted(&variant.name)),
            Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) => {
                f.write_str(&applied.written(Argument::to_string))
            }
        }
    }
}
