use super::{Feasibility, Form, LOWER, Level, Tableau, UPPER, combined};
use fastrand::Rng;

const COLUMNS: usize = 4;

fn value(form: &Form, point: &[f64]) -> f64 {
    form.iter().map(|&(column, factor)| factor * point[column]).sum()
}

/// Bounds come and go at random. Each answer carries its own evidence, which is tested.
#[test]
fn each_point_is_inside_and_each_clash_cancels() {
    let mut seen = [0; 2];
    for seed in 0..200 {
        let (mut random, mut tableau) = (Rng::with_seed(seed), Tableau::default());
        let mut forms = Vec::from_iter((0..COLUMNS).map(|_| vec![(tableau.column(), 1.0)]));
        for _ in 0..8 {
            let form = (0..COLUMNS).map(|column| (column, f64::from(random.i32(-3..=3))));
            forms.push(form.filter(|own| own.1 != 0.0).collect());
            forms
                .last_mut()
                .filter(|own| own.is_empty())
                .into_iter()
                .for_each(|own| own.push((0, 2.0)));
            tableau.define(forms[forms.len() - 1].clone());
        }
        let mut asserted = Vec::<(usize, usize, f64, Level)>::new();
        for _ in 0..40 {
            let (variable, side) = (random.usize(..forms.len()), random.usize(LOWER..=UPPER));
            let sign = if side == UPPER { 1.0 } else { -1.0 };
            let tiny = -sign * f64::from(random.u8(..2));
            let level = Level { value: random.i32(-4..=4).into(), tiny };
            asserted.push((tableau.mark(), variable, sign, level));
            tableau.bound(variable, side, level, asserted.len() - 1);
            let Feasibility::Clash(weights) = tableau.check(u64::MAX) else {
                let (most, point) = (tableau.maximum(&forms[variable]), tableau.point(1.0));
                assert!(most.is_none_or(|most| most.value + 1e-9
                    >= value(&forms[variable], &point) - most.tiny.max(0.0)));
                for (_, variable, sign, level) in &asserted {
                    let excess = sign * (value(&forms[*variable], &point) - level.value);
                    assert!(excess < if level.tiny == 0.0 { 1e-9 } else { 0.0 }, "seed {seed}");
                }
                seen[0] += 1;
                continue;
            };
            let (mut sum, mut total) = (Form::new(), Level::default());
            for (tag, weight) in weights {
                let (_, variable, sign, level) = asserted[tag];
                assert!(weight * sign > 0.0);
                (sum, total) =
                    (combined(&sum, weight, &forms[variable]), total.plus(weight, level));
            }
            assert!(sum.is_empty() && total.compare(Level::default()).is_lt(), "seed {seed}");
            let kept = random.usize(..asserted.len());
            tableau.undo(asserted[kept].0);
            asserted.truncate(kept);
            seen[1] += 1;
        }
    }
    assert!(seen.iter().all(|&count| count > 500), "{seen:?}");
}

#[test]
fn a_maximum_is_strict_behind_a_strict_bound_and_absent_along_a_ray() {
    let mut tableau = Tableau::default();
    let [x, y] = [(); 2].map(|()| tableau.column());
    let sum = tableau.define(vec![(x, 1.0), (y, 2.0)]);
    tableau.bound(sum, UPPER, Level { value: 4.0, tiny: -1.0 }, 0);
    tableau.bound(x, LOWER, Level { value: 1.0, tiny: 0.0 }, 1);
    assert!(matches!(tableau.check(u64::MAX), Feasibility::Feasible));
    let most = tableau.maximum(&[(y, 1.0)]).unwrap();
    assert_eq!((most.value, most.tiny), (1.5, -0.5));
    assert!(tableau.maximum(&[(x, 1.0)]).is_none());
}
