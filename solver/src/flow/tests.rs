//! Flowpipes and simulation, against ODEs whose solutions have closed forms.

use super::*;
use crate::numeric::Interval;
use crate::testing::{around, for_all, problem, uniform};
use fastrand::Rng;
use rug::Float;

/// A system, a range of starts, a time, and its solution from a start.
struct Known(&'static str, Interval, f64, fn(&[Float], Float) -> Vec<Float>);

const SMOOTH: [Known; 6] = [
    Known("(= d/dt[x] (- x))", Interval::new(-2.0, 2.0), 30.0, |x, t| vec![(-t).exp() * &x[0]]),
    Known("(= d/dt[x] y) (= d/dt[y] (- x))", Interval::new(-2.0, 2.0), 20.0, |x, t| {
        let (sin, cos) = (t.clone().sin(), t.cos());
        vec![cos.clone() * &x[0] + sin.clone() * &x[1], cos * &x[1] - sin * &x[0]]
    }),
    Known("(= d/dt[x] (* x (- 1 x)))", Interval::new(0.3, 2.0), 5.0, |x, t| {
        vec![((x[0].clone().recip() - 1_u8) * (-t).exp() + 1_u8).recip()]
    }),
    Known("(= d/dt[x] (exp (- x)))", Interval::new(0.0, 1.0), 5.0, |x, t| {
        vec![(x[0].clone().exp() + t).ln()]
    }),
    Known("(= d/dt[x] (sin x))", Interval::new(0.5, 2.5), 3.0, |x, t| {
        vec![((x[0].clone() / 2_u8).tan() * t.exp()).atan() * 2_u8]
    }),
    Known("(= d/dt[x] (* k (sqrt x))) (= d/dt[k] 0)", Interval::new(1.0, 2.0), 2.0, |x, t| {
        vec![(t * &x[1] / 2_u8 + x[0].clone().sqrt()).square()]
    }),
];

/// x = t + c passes the kink, and y′ = |x| has the antiderivative x·|x|/2.
const KINKED: Known =
    Known("(= d/dt[x] 1) (= d/dt[y] (abs x))", Interval::new(-1.0, -0.5), 2.0, |x, t| {
        let (end, antiderivative) = (t + &x[0], |x: Float| x.clone().abs() * x / 2_u8);
        vec![end.clone(), antiderivative(end) - antiderivative(x[0].clone()) + &x[1]]
    });

/// The pole is at t = 1/x.
const BLOWING_UP: Known = Known("(= d/dt[x] (* x x))", Interval::new(0.5, 2.0), 3.0, |x, t| {
    vec![(x[0].clone().recip() - t).recip()]
});

fn field(equations: &str) -> Field {
    let problem = problem(&format!("(define-ode f ({equations}))"));
    Field::new(&problem.terms, &problem.flows[0])
}

fn solution(known: &Known, start: &[f64], time: f64) -> Vec<Float> {
    known.3(
        &start.iter().map(|&x| Float::with_val(200, x)).collect::<Vec<_>>(),
        Float::with_val(200, time),
    )
}

/// Integrates from a box around a random start, and tests the dense output at random times.
/// Returns the start and the flowpipe if it encloses the solution.
fn enclosing(
    known: &Known,
    random: &mut Rng,
    widest: f64,
    backward: bool,
) -> Option<(Vec<f64>, Pipe)> {
    let field = field(known.0);
    let point: Vec<f64> = (0..field.dimension).map(|_| uniform(random, known.1)).collect();
    let start: Vec<Interval> = point.iter().map(|&x| around(random, x, widest)).collect();
    let (horizon, degree) = (if backward { 0.2 } else { known.2 }, random.usize(1..6));
    let frame = if widest > 0.1 && random.bool() { Frame::Fixed } else { Frame::Turning };
    let request = Request {
        backward,
        degree,
        frame,
        most_steps: 5000,
        ..Request::new(&field, 0, &start, horizon, 1e-8)
    };
    let pipe = Integrator::default().integrate(&request, |_| false);
    let symbols =
        pipe.symbol_ranges(&point.iter().map(|&x| Interval::point(x)).collect::<Vec<_>>());
    let encloses = pipe.pieces.iter().all(|piece| {
        let span = Interval::new(piece.from, piece.until);
        let time = uniform(random, span);
        let slice = around(random, time, span.width()).tighten(span);
        let exact = solution(known, &point, if backward { -time } else { time });
        exact.iter().enumerate().all(|(component, value)| {
            let enclosures =
                [slice, Interval::point(time)].map(|time| piece.enclose(component, time, &symbols));
            enclosures.iter().all(|x| x.lo <= *value && *value <= x.hi)
        })
    });
    encloses.then_some((point, pipe))
}

#[test]
fn flowpipes_of_wide_boxes_enclose_their_solutions_in_both_directions() {
    for_all(200, |seed| {
        let mut random = Rng::with_seed(seed);
        enclosing(&SMOOTH[random.usize(..SMOOTH.len())], &mut random, 0.2, seed.is_multiple_of(3))
            .is_some_and(|(_, pipe)| pipe.horizon() > 0.0)
    });
}

#[test]
fn flowpipes_of_points_reach_the_horizon_and_stay_thin() {
    for_all(100, |seed| {
        let mut random = Rng::with_seed(seed);
        let known = SMOOTH.get(random.usize(..=SMOOTH.len())).unwrap_or(&KINKED);
        enclosing(known, &mut random, 0.0, false).is_some_and(|(_, pipe)| {
            let width =
                |component| pipe.last().enclose(component, Interval::point(known.2), &[]).width();
            pipe.horizon() == known.2
                && (0..pipe.last().tube.len()).all(|component| width(component) < 1e-4)
        })
    });
}

#[test]
fn a_flowpipe_of_a_box_crosses_a_kink() {
    for_all(20, |seed| {
        enclosing(&KINKED, &mut Rng::with_seed(seed), 0.01, false)
            .is_some_and(|(_, pipe)| pipe.horizon() == 2.0)
    });
}

#[test]
fn a_flowpipe_stops_short_of_a_pole() {
    for_all(20, |seed| {
        let outcome = enclosing(&BLOWING_UP, &mut Rng::with_seed(seed), 0.01, false);
        outcome.is_some_and(|(start, pipe)| {
            pipe.ending == Ending::Failed
                && (0.8 / start[0]..1.0 / start[0]).contains(&pipe.horizon())
        })
    });
}

#[test]
fn simulation_follows_the_solution() {
    for known in SMOOTH.iter().chain([&KINKED]) {
        let (field, mut simulator) = (field(known.0), Simulator::default());
        let start = vec![known.1.lo + 0.1; field.dimension];
        simulator.start(&field, start.iter().copied(), &super::Schedule::default());
        while simulator.until < known.2 {
            simulator.step(&field, known.2).unwrap();
        }
        for (exact, simulated) in solution(known, &start, known.2).iter().zip(&simulator.state) {
            assert!((exact.to_f64() - simulated).abs() < 1e-6, "{}", known.0);
        }
    }
}
