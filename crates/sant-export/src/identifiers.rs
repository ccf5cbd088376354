//! Maps the names of a net to identifiers that PRISM, Storm and XML all read as names.

use rustc_hash::FxHashMap;

/// The words of PRISM, of Storm, and of the library with which Storm evaluates expressions, in lower case.
const RESERVED: &str = "a abs acos acosh and asin asinh assert atan atan2 atanh avg bool break c case ceil clamp clock \
    const continue cos cosh cot csc ctmc ctmdp deadlock default deg2grad deg2rad double dtmc e else endinit \
    endinvariant endmodule endobservables endplayer endrewards endsystem epsilon equal erf erfc exp expm1 f false \
    filter floor for formula frac func g global grad2deg hypot i iclamp if ilike in inf init inrange int invariant label \
    like log log10 log1p log2 logn lra ma mand max mdp min mod module mor mul multi nand ncdf nondeterministic nor not \
    not_equal null observable observables of or p pi player pmax pmin pomdp popta pow prob probabilistic pta quantile r \
    rad2deg rate repeat return rewards rmax rmin root round roundn s sec sgn shl shr sin sinc sinh smg sqrt stochastic \
    maxmax maxmin minmax minmin pmaxmax pmaxmin pminmax pminmin rmaxmax rmaxmin rminmax rminmin \
    sum swap switch system t tan tanh true trunc u until var w while x xnor xor";

/// The identifiers that are taken, each with the last suffix that was tried for it.
#[derive(Default)]
pub struct Identifiers(FxHashMap<String, usize>);

impl Identifiers {
    /// A new identifier that resembles `name`: `rack#1.Up[2]` becomes `rack_1_Up_2`.
    pub fn claim(&mut self, name: &str) -> String {
        let words: Vec<&str> =
            name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let mut stem = words.join("_");
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic()) {
            stem.insert(0, 'n');
        }
        if RESERVED.split(' ').any(|word| word.eq_ignore_ascii_case(&stem)) {
            stem.push('_');
        }
        let (mut identifier, mut suffix) = (stem.clone(), self.0.get(&stem).copied().unwrap_or(1));
        while self.0.contains_key(&identifier) {
            suffix += 1;
            identifier = format!("{stem}_{suffix}");
        }
        self.0.insert(identifier.clone(), 1);
        self.0.insert(stem, suffix);
        identifier
    }
}

/// `text` for a comment that ends with its line. It is ASCII, as Storm's parsers read nothing else.
pub fn comment(text: &str) -> String {
    text.chars()
        .map(|c| if c == ' ' || c.is_ascii_graphic() { c.into() } else { c.escape_default().to_string() })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_look_alike_get_different_identifiers() {
        let mut identifiers = Identifiers::default();
        let claimed = ["Up[2]", "Up", "Up", "Up_2", "module", "λ", "μ", "2nd"].map(|name| identifiers.claim(name));
        assert_eq!(claimed, ["Up_2", "Up", "Up_3", "Up_2_2", "module_", "n", "n_2", "n2nd"]);
    }
}
