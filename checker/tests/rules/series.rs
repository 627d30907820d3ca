use crate::support::*;

const DURATION: f64 = 1.0 / 128.0;

/// The solution of x′ = rate(x) from 1, by Runge and Kutta's method, to well within a hair.
fn solution(rate: fn(f64) -> f64, duration: f64) -> f64 {
    let h = duration / 256.0;
    (0..256).fold(1.0, |x, _| {
        let a = rate(x);
        let b = rate(x + h * a / 2.0);
        let c = rate(x + h * b / 2.0);
        x + h * (a + 2.0 * b + 2.0 * c + rate(x + h * c)) / 6.0
    })
}

fn ends_near(term: &str, backward: bool, order: u8, center: f64, radius: f64) -> Certificate {
    let only = ending(step(DURATION, order, &[[0.875, 1.125]]), around(&[&[center]], radius));
    let pipe = deltacert_certs::Flowpipe { backward, ..pipe(&[(1.0, 0.0)], vec![only]) };
    Case::ode(&[("x", term)], "x0; xt; t", &[]).encloses(pipe)
}

#[test]
fn the_series_of_every_operation_converges_to_the_solution() {
    for (term, rate) in FUNCTIONS {
        ends_near(term, false, 9, solution(rate, DURATION), 1e-10).passes();
        ends_near(term, true, 5, solution(rate, -DURATION), 1e-6).passes();
    }
}

#[test]
fn the_remainder_of_every_operation_covers_what_a_low_order_leaves_out() {
    for (term, rate) in FUNCTIONS {
        for (order, backward) in [(0, true), (1, false), (2, true)] {
            let end = solution(rate, if backward { -DURATION } else { DURATION });
            ends_near(term, backward, order, end + 1.0, 1.0 - HAIR).fails(LEAVES_SET);
            ends_near(term, backward, order, end - 1.0, 1.0 - HAIR).fails(LEAVES_SET);
        }
    }
}

#[test]
fn a_series_that_ends_early_keeps_all_its_terms() {
    // With s = t, each y is a polynomial or a known function of the time.
    let table = [
        ("(* s s)", 1.0 / 24.0),
        ("(^ s 5)", 1.0 / 384.0),
        ("(* s (+ s 1))", 1.0 / 6.0),
        ("(* s (/ 1 k))", 1.0 / 16.0),
        ("(* s (exp k))", 2f64.exp() / 8.0),
        ("(cos s)", 0.5f64.sin()),
        ("(/ 1 (+ s 4))", 1.125f64.ln()),
        ("(pow k s)", (2f64.sqrt() - 1.0) / 2f64.ln()),
        ("(pow (+ s 1) k)", 19.0 / 24.0),
    ];
    for (rate, end) in table {
        let case = Case::ode(&[("s", "1"), ("y", rate)], "s0; y0; st; yt; t; k", &[]);
        let ends_at = |end| {
            let only = ending(
                step(0.5, 24, &[[-0.125, 0.625], [-1.0, 2.0]]),
                around(&[&[0.5], &[end]], 1e-5),
            );
            let start = [(0.0, 0.0), (0.0, 0.0), (2.0, 0.0)];
            case.encloses(pipe(&start[..case.problem.flows[0].dimension()], vec![only]))
        };
        ends_at(end).passes();
        ends_at(end + 1e-5 + HAIR).fails(LEAVES_SET);
    }
}
