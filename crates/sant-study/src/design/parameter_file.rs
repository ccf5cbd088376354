//! The file of `--params`, whichever its format: named columns, and a row of cells for each experiment.

use std::path::Path;

use sant_check::{Program, TemplateId, Ty};
use sant_diagnostics::{Diagnostic, Limit, Span, did_you_mean};
use sant_expand::Experiment;
use sant_net::{Argument, Type, Value};

use super::numerals::Convention;
use super::{Evaluator, records, sheet};
use crate::codes::{DOUBTFUL_SHEET, PARAMETER_FILE};
use crate::{Environment, files};

/// What a spreadsheet calls a row that sums up the others.
const TOTALS: &[&str] = &["total", "totals", "grand total", "sum", "summe", "totale"];

pub struct ParameterFile {
    pub(super) name: String,
    pub(super) rows: Vec<Row>,
    pub(super) convention: Convention,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Default)]
pub(super) struct Row {
    pub name: Option<String>,
    /// Each with its parameter. One that is left out keeps its default.
    pub cells: Vec<(String, Cell)>,
}

pub(super) struct Cell {
    pub text: String,
    pub span: Span,
}

/// What a column, or a field of a record, stands for.
#[derive(Clone, PartialEq)]
pub(super) enum Column {
    Parameter(String),
    /// The experiment's name.
    Name,
    Comment,
}

impl Column {
    /// The meaning of `heading`. Letter case, and spaces or hyphens for underscores, count only to break a tie.
    pub fn of(heading: &str, parameters: &[&str]) -> Result<Column, Diagnostic> {
        let plain = |name: &str| {
            let words = name.split(|c: char| c.is_whitespace() || "_-`".contains(c));
            words.collect::<String>().to_lowercase()
        };
        let wanted = plain(heading);
        let near: Vec<&str> = parameters.iter().copied().filter(|name| plain(name) == wanted).collect();
        match near[..] {
            _ if parameters.contains(&heading) => Ok(Column::Parameter(heading.into())),
            [only] => Ok(Column::Parameter(only.into())),
            [first, second, ..] => Err(refusal(format!("`{heading}` could be `{first}` or `{second}`"))),
            [] if wanted == "experiment" || wanted == "name" => Ok(Column::Name),
            [] if heading.starts_with('#') => Ok(Column::Comment),
            [] => {
                let help = did_you_mean(heading, parameters.iter().copied()).unwrap_or_else(|| listed(parameters));
                Err(refusal(format!("there is no parameter `{heading}`")).help(help))
            }
        }
    }
}

impl Cell {
    /// Whether it begins as a number, a truth value or a list does.
    pub fn may_be_value(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_digit() || "[(.,+-−".contains(c)) || truth(&self.text).is_some()
    }
}

impl Row {
    pub fn put(&mut self, column: &Column, cell: Cell) {
        match column {
            _ if cell.text.is_empty() => {}
            Column::Parameter(name) => self.cells.push((name.clone(), cell)),
            Column::Name => self.name = Some(cell.text),
            Column::Comment => {}
        }
    }
}

pub(super) fn refusal(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(PARAMETER_FILE, message)
}

pub(super) fn listed(parameters: &[&str]) -> String {
    match parameters {
        [] => "the model has no parameters".into(),
        _ => format!("the parameters are `{}`", parameters.join("`, `")),
    }
}

impl ParameterFile {
    /// Reads the file at `path`, in which every name must be a parameter of one of the `models`.
    pub fn read(
        path: &Path,
        program: &Program,
        models: &[TemplateId],
        environment: &mut Environment,
    ) -> Result<Self, Diagnostic> {
        let (name, limits) = (files::name(path), environment.limits);
        let text = files::read_text(environment.host, path, limits).map_err(|error| match path.extension() {
            Some(kind) if ["xlsx", "xls", "ods"].iter().any(|other| kind == *other) => {
                error.help("save the sheet as CSV")
            }
            _ => error,
        })?;
        let file = environment.sources.add(&name, &text.text);
        let parameters = models.iter().flat_map(|model| &program[*model].parameters).map(|found| found.name.as_str());
        let parameters: Vec<&str> = parameters.collect::<indexmap::IndexSet<_>>().into_iter().collect();
        let mut read = match records::notation(path, &text.text) {
            Some(notation) => {
                let rows = records::read(notation, &name, &text.text, file, &parameters)?;
                ParameterFile { name, rows, convention: Convention::Point, warnings: Vec::new() }
            }
            None => sheet::read(&name, &text.text, file, &parameters, limits)?,
        };
        limits.check(Limit::Experiments, read.rows.len() as u64)?;
        if read.rows.is_empty() {
            return Err(refusal(format!("`{}` has no experiments", read.name)));
        }
        read.doubt_names(text.style.is_guessed());
        Ok(read)
    }

    /// Warns of a last row that seems to hold totals, and of a name that is read in a code page that is a guess.
    fn doubt_names(&mut self, is_guessed: bool) {
        let is_total = |name: &&String| TOTALS.contains(&name.trim_end_matches(':').to_lowercase().as_str());
        if let Some(total) = self.rows.last().and_then(|row| row.name.as_ref()).filter(is_total) {
            let message = format!("the last row of `{}`, `{total}`, is run as an experiment", self.name);
            self.warnings.push(Diagnostic::new(DOUBTFUL_SHEET, message).help("a row that begins with `#` is left out"));
        }
        if let Some(name) =
            self.rows.iter().filter_map(|row| row.name.as_ref()).find(|name| is_guessed && !name.is_ascii())
        {
            let message = format!("`{}` is not UTF-8, and is read as Windows-1252, which gives `{name}`", self.name);
            self.warnings.push(Diagnostic::new(DOUBTFUL_SHEET, message).help("if that is wrong, save it as UTF-8"));
        }
    }

    /// The parameters that it sets.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.rows.iter().flat_map(|row| &row.cells).map(|(name, _)| name.as_str());
        names.collect::<indexmap::IndexSet<_>>().into_iter()
    }

    /// The values of each row, for the parameters that are free to vary.
    pub(super) fn rows(
        &self,
        evaluator: &mut Evaluator,
        is_free: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Experiment>, Vec<Diagnostic>> {
        let mut experiments = Vec::new();
        for (position, row) in self.rows.iter().enumerate() {
            let mut arguments = Vec::new();
            for (name, cell) in row.cells.iter().filter(|(name, _)| is_free(name)) {
                let place =
                    |error: Diagnostic| vec![error.note(format!("in experiment {} of `{}`", position + 1, self.name))];
                arguments.push((name.clone(), self.value(evaluator, name, cell).map_err(place)?));
            }
            experiments.push(Experiment { name: row.name.clone(), arguments });
        }
        Ok(experiments)
    }

    /// A cell is a number or a truth value as a spreadsheet writes it, or else an expression.
    fn value(&self, evaluator: &mut Evaluator, name: &str, cell: &Cell) -> Result<Argument, Diagnostic> {
        let ty = evaluator.ty(name).and_then(Ty::scalar);
        let refuse = |why: String| refusal(format!("`{}` is no value for `{name}`", cell.text)).label(cell.span, why);
        let numeral = self.convention.read(&cell.text, ty == Some(Type::Int)).map_err(|why| {
            let error = refusal(format!("`{}`, the value of `{name}`, is ambiguous: {why}", cell.text));
            error.label(cell.span, "here").help("write numbers with a decimal point, and without grouping their digits")
        })?;
        let plain = match (ty, &numeral) {
            (Some(Type::Bool), _) => truth(&cell.text).map(Value::Bool),
            (Some(Type::Int), Some(numeral)) => whole(numeral).map(Value::Int),
            (Some(Type::Real), Some(numeral)) => real(numeral).map(Value::Real),
            _ => None,
        };
        if let Some(value) = plain {
            return Ok(Argument::Scalar(value));
        }
        if ty.is_some() && is_date(&cell.text) {
            return Err(refuse("this is a date or a time, as a spreadsheet may make of a number".into()));
        }
        evaluator.argument("--params", name, numeral.as_ref().unwrap_or(&cell.text)).map_err(|errors| {
            let why =
                errors.into_iter().find(Diagnostic::is_error).map(|error| error.message.clone()).unwrap_or_default();
            if cell.span.is_none() { refuse(String::new()).note(why) } else { refuse(why) }
        })
    }
}

fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "1" | "wahr" | "vrai" | "vero" | "verdadero" => Some(true),
        "false" | "no" | "0" | "falsch" | "faux" | "falso" => Some(false),
        _ => None,
    }
}

/// A numeral that is neither too large nor too small for a real.
fn real(numeral: &str) -> Option<f64> {
    let is_zero = !numeral.split('e').next()?.contains(|c| ('1'..='9').contains(&c));
    numeral.parse().ok().filter(|x: &f64| x.is_finite() && (*x != 0.0 || is_zero))
}

/// An int, also if it is written `3.0` or `1e6`.
fn whole(numeral: &str) -> Option<i64> {
    let exact = |x: &f64| x.fract() == 0.0 && x.abs() < (1u64 << 53) as f64;
    numeral.parse().ok().or_else(|| real(numeral).filter(exact).map(|x| x as i64))
}

/// Whether `text` has the form of `2024-01-05`, `1/2/24` or `12:30`, of which the first two would pass for arithmetic.
fn is_date(text: &str) -> bool {
    let is_short_number = |part: &str| (1..=4).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit());
    [('-', 3), ('/', 3), (':', 2), (':', 3)].into_iter().any(|(mark, parts)| {
        text.split(mark).count() == parts
            && text.split(mark).all(is_short_number)
            && text.split(mark).nth(1).and_then(|part| part.parse().ok()).is_some_and(|n: u32| mark == ':' || n <= 31)
    })
}
