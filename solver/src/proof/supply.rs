//! Terms as a certificate spells them out.

use deltacert_certs::{Expression, Fraction, Supplied};
use deltacert_spec::{Term, TermId, Terms, VarId};

/// The expressions for `roots` and all their parts, and the number of each root among them.
/// `state` gives the variable that stands for a component of a flow.
pub fn supply(
    terms: &Terms,
    roots: &[TermId],
    state: impl Fn(usize) -> VarId,
) -> (Vec<Expression>, Vec<Supplied>) {
    let ids = terms.reachable(roots.iter().copied());
    let index = |id: &TermId| ids.partition_point(|other| other < id) as u32;
    let expression = |&id: &TermId| match terms.get(id) {
        Term::Var(var) => Expression::Variable(var.0),
        Term::State(component) => Expression::Variable(state(*component).0),
        Term::Sum(sum) => {
            let summands = sum.summands.iter().map(|(term, c)| (index(term), Fraction(c.clone())));
            Expression::Sum(Fraction(sum.constant.clone()), summands.collect())
        }
        Term::Product(a, b) => Expression::Product(index(a), index(b)),
        Term::Power(a, n) => Expression::Power(index(a), *n),
        Term::Unary(f, a) => Expression::Unary(*f, index(a)),
        Term::Binary(f, a, b) => Expression::Binary(*f, index(a), index(b)),
    };
    (ids.iter().map(expression).collect(), roots.iter().map(index).collect())
}
