//! A typed `.sant` expression as text, with parentheses only where they are needed.

use std::fmt;

/// Narrowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Type {
    Bool,
    Int,
    Real,
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["bool", "int", "real"][*self as usize])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    GreaterOrEqual,
    Greater,
    LessOrEqual,
}

impl Comparison {
    fn symbol(self) -> &'static str {
        ["==", "!=", "<", ">=", ">", "<="][self as usize]
    }

    fn opposite(self) -> Comparison {
        use Comparison::*;
        [NotEqual, Equal, GreaterOrEqual, Less, LessOrEqual, Greater][self as usize]
    }
}

/// How tightly an expression binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Conditional,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Unary,
    Power,
    Atom,
}

#[derive(Clone, Debug)]
pub struct Expr {
    text: String,
    level: Level,
    /// Its type in the source.
    pub ty: Type,
    /// A real in the source, such as `(double) P`, whose text is an int. That converts by itself almost everywhere.
    whole: bool,
    /// The value of a literal.
    pub literal: Option<f64>,
    /// It is known not to be negative, so that rounding down and rounding towards zero agree.
    natural: bool,
    /// It reads the marking or the clock.
    pub varies: bool,
    /// How deep its text nests.
    pub depth: usize,
    /// The operator of a comparison that has an exact opposite, and where it stands in the text.
    invertible: Option<(Comparison, usize)>,
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Expr {
    /// A name, or any other text that needs no parentheses.
    pub fn atom(text: impl Into<String>, ty: Type) -> Expr {
        let (text, level) = (text.into(), Level::Atom);
        Expr { text, level, ty, whole: false, literal: None, natural: false, varies: false, depth: 0, invertible: None }
    }

    /// A place's marking. Tokens are never negative.
    pub fn marking(text: impl Into<String>, ty: Type, holds_tokens: bool) -> Expr {
        Expr { varies: true, natural: holds_tokens, ..Expr::atom(text, ty) }
    }

    /// The index of a family.
    pub fn index(name: impl Into<String>, is_natural: bool) -> Expr {
        Expr { natural: is_natural, ..Expr::atom(name, Type::Int) }
    }

    pub fn int(value: i64) -> Expr {
        Expr::signed(Expr::atom(value.unsigned_abs().to_string(), Type::Int), value as f64)
    }

    pub fn real(value: f64) -> Expr {
        Expr::signed(Expr::atom(format!("{:?}", value.abs()), Type::Real), value)
    }

    fn signed(magnitude: Expr, value: f64) -> Expr {
        let magnitude = Expr { literal: Some(value.abs()), natural: true, ..magnitude };
        if value < 0.0 { magnitude.negated() } else { magnitude }
    }

    pub fn bool(value: bool) -> Expr {
        Expr { literal: Some(u8::from(value).into()), ..Expr::atom(value.to_string(), Type::Bool) }
    }

    /// The value of an int literal that a real holds exactly.
    pub fn as_int(&self) -> Option<i64> {
        self.literal.filter(|value| self.ty == Type::Int && value.abs() < 1e15).map(|value| value as i64)
    }

    pub fn is(&self, value: f64) -> bool {
        self.literal == Some(value)
    }

    /// Whether it reads better in place, even twice, than under a name.
    pub fn is_short(&self) -> bool {
        self.text.len() <= 60
    }

    /// Whether the text has the type `int`.
    fn is_whole(&self) -> bool {
        self.ty == Type::Int || self.whole
    }

    fn at(mut self, level: Level) -> Expr {
        if self.level < level {
            self.text = format!("({})", self.text);
            self.depth += 1;
        }
        self
    }

    /// The text for an arc's label, where only a product of names and whole numbers may stand bare.
    pub fn term(self) -> String {
        self.at(Level::Atom).text
    }

    /// The text for one end of a range.
    pub fn bound(self) -> String {
        self.at(Level::Sum).text
    }

    pub fn call(name: &str, arguments: Vec<Expr>, ty: Type) -> Expr {
        Expr::enclosing(format!("{name}("), arguments, ")", ty)
    }

    /// `items`, separated by commas, between `open` and `close`.
    pub fn enclosing(open: String, items: Vec<Expr>, close: &str, ty: Type) -> Expr {
        let varies = items.iter().any(|item| item.varies);
        let depth = items.iter().map(|item| item.depth).max().unwrap_or(0) + 1;
        let items: Vec<_> = items.into_iter().map(|item| item.text).collect();
        Expr { varies, depth, ..Expr::atom(open + &items.join(", ") + close, ty) }
    }

    /// An element of this array.
    pub fn element(self, indices: Vec<Expr>) -> Expr {
        if indices.is_empty() {
            return self;
        }
        let element = Expr::enclosing(self.text + "[", indices, "]", self.ty);
        Expr { varies: self.varies || element.varies, natural: self.natural, ..element }
    }

    /// `abs`, `min` or `max`, which give an int for ints.
    pub fn select(name: &str, arguments: Vec<Expr>) -> Expr {
        let arguments: Vec<_> = arguments.into_iter().map(Expr::number).collect();
        let ty = if arguments.iter().all(|argument| argument.ty == Type::Int) { Type::Int } else { Type::Real };
        let whole = ty == Type::Real && arguments.iter().all(Expr::is_whole);
        let natural = name == "abs" || arguments.iter().all(|argument| argument.natural);
        Expr { whole, natural, ..Expr::call(name, arguments, ty) }
    }

    /// The int that `floor`, `ceil` or `round` gives.
    pub fn rounded(self, function: &str) -> Expr {
        let number = self.number();
        if number.is_whole() {
            return Expr { ty: Type::Int, whole: false, ..number };
        }
        Expr { natural: number.natural, ..Expr::call(function, vec![number], Type::Int) }
    }

    /// As an int or a real: a condition counts 1 or 0.
    pub fn number(self) -> Expr {
        match (self.ty, self.literal) {
            (Type::Bool, Some(value)) => Expr::int(value as i64),
            (Type::Bool, None) => Expr { natural: true, ..Expr::call("int", vec![self], Type::Int) },
            _ => self,
        }
    }

    /// As a condition: a number holds unless it is 0.
    pub fn truth(self) -> Expr {
        match (self.ty, self.literal) {
            (Type::Bool, _) => self,
            (_, Some(value)) => Expr::bool(value != 0.0),
            _ => self.compare(Comparison::NotEqual, Expr::int(0)),
        }
    }

    /// Converted as C does.
    pub fn to(self, ty: Type) -> Expr {
        if ty == Type::Bool {
            return self.truth();
        }
        let number = self.number();
        match (ty, number.literal) {
            _ if number.ty == ty => number,
            (Type::Real, _) => Expr { ty, whole: true, ..number },
            (_, Some(value)) if value.abs() < 1e15 => Expr::int(value as i64),
            _ if number.natural => number.rounded("floor"),
            _ => number.rounded("truncate"),
        }
    }

    /// Converted so that the text itself has the type: a variable takes its type from its first value.
    pub fn exactly(self, ty: Type) -> Expr {
        match self.to(ty) {
            Expr { whole: true, literal: Some(value), .. } => Expr::real(value),
            whole @ Expr { whole: true, .. } => Expr::real(1.0).times(whole),
            other => other,
        }
    }

    fn prefixed(self, operator: char) -> Expr {
        let operand = self.at(Level::Power);
        let text = format!("{operator}{}", operand.text);
        Expr { text, level: Level::Unary, natural: false, invertible: None, depth: operand.depth + 1, ..operand }
    }

    pub fn negated(self) -> Expr {
        let negated = self.number().prefixed('-');
        Expr { literal: negated.literal.map(|value| -value), ..negated }
    }

    pub fn not(self) -> Expr {
        let mut condition = self.truth();
        match (condition.literal, condition.invertible) {
            (Some(value), _) => Expr::bool(value == 0.0),
            (_, Some((comparison, at))) => {
                condition.text.replace_range(at..at + comparison.symbol().len(), comparison.opposite().symbol());
                Expr { invertible: Some((comparison.opposite(), at)), ..condition }
            }
            _ => condition.prefixed('!'),
        }
    }

    /// Appends in place, so that a long chain costs linear time.
    fn infix(self, operator: &str, right: Expr, level: Level, ty: Type) -> Expr {
        let (left_level, right_level) = match level {
            Level::Or | Level::And => (level, level),
            Level::Comparison => (Level::Sum, Level::Sum),
            Level::Sum => (level, Level::Product),
            Level::Product => (level, Level::Unary),
            _ => (Level::Atom, Level::Unary),
        };
        let (left, right) = (self.at(left_level), right.at(right_level));
        let (varies, depth) = (left.varies || right.varies, left.depth.max(right.depth));
        let natural = left.natural && right.natural && operator != "-";
        let text = left.text + " " + operator + " " + &right.text;
        Expr { level, varies, depth, natural, ..Expr::atom(text, ty) }
    }

    fn arithmetic(self, operator: &str, right: Expr, level: Level) -> Expr {
        let (left, right) = (self.number(), right.number());
        let ty = if left.ty == Type::Int && right.ty == Type::Int { Type::Int } else { Type::Real };
        let whole = ty == Type::Real && left.is_whole() && right.is_whole();
        Expr { whole, ..left.infix(operator, right, level, ty) }
    }

    pub fn plus(self, right: Expr) -> Expr {
        self.arithmetic("+", right, Level::Sum)
    }

    pub fn minus(self, right: Expr) -> Expr {
        self.arithmetic("-", right, Level::Sum)
    }

    pub fn times(self, right: Expr) -> Expr {
        self.arithmetic("*", right, Level::Product)
    }

    /// This int and a small `amount`, folded if it is a literal.
    pub fn offset(self, amount: i64) -> Expr {
        match self.as_int() {
            Some(value) => Expr::int(value + amount),
            None if amount == 0 => self,
            None if amount < 0 => self.minus(Expr::int(-amount)),
            None => self.plus(Expr::int(amount)),
        }
    }

    /// Division of reals, whatever the operands.
    pub fn over(self, right: Expr) -> Expr {
        self.number().infix("/", right.number(), Level::Product, Type::Real)
    }

    /// Division as in C, where that of two ints rounds towards zero.
    pub fn divided(self, right: Expr) -> Expr {
        let (left, right) = (self.number(), right.number());
        let natural = left.natural && right.natural;
        match (left.ty, right.ty) {
            (Type::Int, Type::Int) => {
                Expr { natural, ..Expr::call(if natural { "div" } else { "quotient" }, vec![left, right], Type::Int) }
            }
            _ => left.over(right),
        }
    }

    /// The remainder of two ints, as in C.
    pub fn remainder(self, right: Expr) -> Expr {
        if self.natural && right.natural {
            return self.infix("%", right, Level::Product, Type::Int);
        }
        Expr::call("remainder", vec![self, right], Type::Int)
    }

    /// The remainder that has the sign of the divisor.
    pub fn modulo(self, right: Expr) -> Expr {
        Expr { natural: right.natural, ..self.infix("%", right, Level::Product, Type::Int) }
    }

    /// Whether two conditions agree.
    pub fn equivalent(self, right: Expr) -> Expr {
        self.truth().infix("==", right.truth(), Level::Comparison, Type::Bool)
    }

    /// `function(self binders)`, as in `sum(P[i] for i in C)`; just `self` without `binders`.
    pub fn aggregated(self, function: &str, binders: &str) -> Expr {
        if binders.is_empty() {
            return self;
        }
        let (ty, natural) = (self.ty, self.natural);
        Expr { natural, ..Expr::enclosing(format!("{function}("), vec![self], &format!(" {binders})"), ty) }
    }

    /// Many `items` in the aggregate `function`, where a chain of them would nest too deeply; a few joined by `operator`.
    fn folded(items: Vec<Expr>, function: &str, operator: fn(Expr, Expr) -> Expr, empty: Expr) -> Expr {
        const LONGEST_CHAIN: usize = 12;
        if items.len() <= LONGEST_CHAIN {
            return items.into_iter().reduce(operator).unwrap_or(empty);
        }
        let ty = items.iter().map(|item| item.ty).fold(empty.ty, Type::max);
        Expr::enclosing(format!("{function}(["), items, "])", ty)
    }

    pub fn sum(items: Vec<Expr>) -> Expr {
        Expr::folded(items, "sum", Expr::plus, Expr::int(0))
    }

    pub fn all(mut conditions: Vec<Expr>) -> Expr {
        conditions.retain(|condition| !condition.is(1.0));
        Expr::folded(conditions, "all", Expr::and, Expr::bool(true))
    }

    pub fn any(conditions: Vec<Expr>) -> Expr {
        Expr::folded(conditions, "any", Expr::or, Expr::bool(false))
    }

    /// The product, without a factor of 1.
    pub fn scaled(self, factor: Expr) -> Expr {
        if factor.is(1.0) {
            self.number()
        } else if self.is(1.0) {
            factor.number()
        } else {
            self.times(factor)
        }
    }

    pub fn power(self, exponent: Expr) -> Expr {
        self.number().infix("^", exponent.number(), Level::Power, Type::Real)
    }

    pub fn compare(self, comparison: Comparison, right: Expr) -> Expr {
        let (left, right) = (self.number().at(Level::Sum), right.number());
        // A real may be NaN, which fails both `<` and `>=`.
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let invertible =
            (is_equality || left.is_whole() && right.is_whole()).then_some((comparison, left.text.len() + 1));
        let left = Expr { level: Level::Atom, ..left };
        Expr { invertible, ..left.infix(comparison.symbol(), right, Level::Comparison, Type::Bool) }
    }

    pub fn and(self, right: Expr) -> Expr {
        match (self.truth(), right.truth()) {
            (other, always) | (always, other) if always.is(1.0) => other,
            (left, right) => left.infix("&&", right, Level::And, Type::Bool),
        }
    }

    pub fn or(self, right: Expr) -> Expr {
        self.truth().infix("||", right.truth(), Level::Or, Type::Bool)
    }

    /// `if c then x else if ... else otherwise`, from pairs of a condition and a value.
    pub fn conditional(arms: Vec<(Expr, Expr)>, otherwise: Expr) -> Expr {
        if arms.is_empty() {
            return otherwise;
        }
        let ty = arms.iter().map(|(_, value)| value.ty).fold(otherwise.ty, Type::max);
        let mut all = Expr { whole: ty == Type::Real, natural: true, ..Expr::atom("", ty) };
        for (condition, value) in arms.into_iter().map(|(c, value)| (Some(c), value)).chain([(None, otherwise)]) {
            let value = value.to(ty);
            (all.whole, all.natural) = (all.whole && value.whole, all.natural && value.natural);
            (all.varies, all.depth) = (all.varies || value.varies, all.depth.max(value.depth + 1));
            match condition.map(|condition| condition.truth().at(Level::Or)) {
                Some(condition) => {
                    (all.varies, all.depth) = (all.varies || condition.varies, all.depth.max(condition.depth + 1));
                    all.text += &format!("if {condition} then {} else ", value.at(Level::Or));
                }
                None => all.text += &value.text,
            }
        }
        Expr { level: Level::Conditional, ..all }
    }
}
