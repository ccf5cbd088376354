//! PNML's symmetric nets.

use crate::pnml::pnml;
use crate::sandbox::{Sandbox, assert_measures, solve};

fn term(operator: &str, operands: &[&str]) -> String {
    let operands: String = operands.iter().map(|operand| format!("<subterm>{operand}</subterm>")).collect();
    format!("<{operator}>{operands}</{operator}>")
}

fn times(count: u32, tokens: &str) -> String {
    term("numberof", &[&format!("<numberconstant value='{count}'><positive/></numberconstant>"), tokens])
}

fn label(name: &str, structure: &str) -> String {
    format!("<{name}><text>for the eye</text><structure>{structure}</structure></{name}>")
}

const X: &str = "<variable refvariable='varx'/>";
const ALL: &str = "<all><usersort declaration='ring'/></all>";
const SECOND: &str = "<useroperator declaration='r2'/>";
const ONE: &str = "<finiteintrangeconstant value='1'><finiteintrange end='1' start='0'/></finiteintrangeconstant>";

/// One token enables a transition with this `guard`, which adds `tokens` to the place `P` of this `sort`.
fn net(sort: &str, guard: &str, tokens: &str) -> Sandbox {
    let declarations = "<declarations><variabledecl id='varx' name='x'><usersort declaration='ring'/></variabledecl>
        <variabledecl id='varp' name='p'><usersort declaration='pair'/></variabledecl>
        <namedsort id='pair' name='Pair'><productsort><usersort declaration='ring'/><usersort declaration='bit'/></productsort></namedsort>
        <namedsort id='ring' name='Ring'><cyclicenumeration><feconstant id='r1' name='1'/><feconstant id='r2' name='two'/>
            <feconstant id='r3' name='3'/></cyclicenumeration></namedsort>
        <namedsort id='bit' name='Bit'><finiteintrange end='1' start='0'/></namedsort><namedsort id='dot' name='Dot'><dot/></namedsort>
        <partition id='parts' name='Parts'><usersort declaration='ring'/><partitionelement id='odd' name='Odd'>
            <useroperator declaration='r1'/><useroperator declaration='r3'/></partitionelement></partition></declarations>";
    let dot = times(1, "<dotconstant/>");
    pnml(&format!(
        "<page id='p'><place id='Go'>{}{}</place><place id='P'>{}</place><transition id='t'>{}</transition>
        <arc id='a' source='Go' target='t'>{}</arc><arc id='b' source='t' target='P'>{}</arc></page>{}",
        label("type", "<usersort declaration='dot'/>"),
        label("hlinitialMarking", &dot),
        label("type", &format!("<usersort declaration='{sort}'/>")),
        label("condition", guard),
        label("hlinscription", &dot),
        label("hlinscription", tokens),
        label("declaration", declarations),
    ))
}

#[test]
fn a_term_gives_each_colour_its_tokens() {
    let (is_second, next) = (term("equality", &[X, SECOND]), term("successor", &[X]));
    let ring = "n.pnml --measure 'p=steady(100 * P[1] + 10 * P[2] + P[3])'";
    let pair = "n.pnml --measure 'p=steady(sum(P[k, b] * pow(10, 7 - 2 * k - b) for k in Ring for b in Bit))'";
    let terms = [
        ("ring", term("add", &[&times(2, X), &times(1, &next), &term("predecessor", &[X])]), 121.0),
        ("ring", term("subtract", &[&times(2, ALL), &times(3, X), &next]), 201.0),
        ("ring", times(4, "<useroperator declaration='odd'/>"), 404.0),
        ("pair", times(2, &term("tuple", &[ALL, ONE])), 20202.0),
        ("pair", term("tuple", &[&term("subtract", &[&times(2, ALL), X]), ONE]), 20102.0),
    ];
    for (sort, tokens, digits) in terms {
        assert_measures(&solve(&net(sort, &is_second, &tokens), if sort == "ring" { ring } else { pair }), &[digits]);
    }
}

#[test]
fn a_guard_chooses_the_bindings() {
    let pair = "<variable refvariable='varp'/>";
    let guards = [
        (term("lessthanorequal", &[X, SECOND]), 2.0),
        (term("or", &[&term("greaterthan", &[X, SECOND]), &term("not", &[&term("inequality", &[X, SECOND])])]), 2.0),
        (term("inequality", &[pair, &term("tuple", &[X, ONE])]), 15.0),
    ];
    for (guard, bindings) in guards {
        let result = solve(&net("ring", &guard, X), "n.pnml --measure 't=mean_time_to(Go == 0)'");
        assert_measures(&result, &[1.0 / bindings]);
    }
}

#[test]
fn a_term_of_another_sort_or_kind_is_refused() {
    let always = "<booleanconstant value='true'/>";
    net("pair", always, X).run("import n.pnml").fails(&["not of the sort"]);
    net("ring", always, "<variable refvariable='gone'/>").run("import n.pnml").fails(&["`gone` is not declared"]);
    net("ring", always, &term("listappend", &[X])).run("import n.pnml").fails(&["E0904", "`listappend`"]);
}
