//! `deltacert reach --bounds` and `--region`.

use super::answer::Output;
use super::arguments::Reach;
use super::{Fault, SUCCESS, UNKNOWN, files, terminal};
use crate::front::reach::Question;
use crate::front::study::{self, Asked, Cell, Slice, Study, share};
use crate::numeric::Interval;
use crate::report::study::{map, of_bounds, of_paving};
use crate::report::swept_model;
use deltacert_certs::Subject;
use deltacert_spec::number::show;
use deltacert_spec::text::printable;
use serde_json::{Map, Value, json};

/// The default for a range, and for a region.
pub const TOLERANCES: [f64; 2] = [0.01, 0.05];

/// Returns the exit code.
pub fn run(arguments: &Reach, study: &Study, output: &mut Output) -> Result<u8, Fault> {
    // Deeper runs of a model without jumps would only have all starts refuted again.
    let depths = study.question.depths.clone();
    let is_flat = study.model.modes.values().all(|mode| mode.jumps.is_empty());
    let is_cut = is_flat && *depths.start() == 0 && !study.question.is_unbounded();
    let question =
        &Question { depths: if is_cut { 0..=0 } else { depths }, ..study.question.clone() };
    let study = &Study { question, ..*study };
    let (proof, unfinished) = match &arguments.bounds {
        Some(term) => bounds(arguments, term, study, output)?,
        None => region(arguments, study, output)?,
    };
    if let Some(Asked { text, mut reached, .. }) = proof {
        for own in &reached.warnings {
            output.warn(&format!(
                "in the model that --emit-drh writes, line {}",
                printable(&own.to_string())
            ));
        }
        if !(is_cut || study.question.is_unbounded()) {
            let (least, most) = study.question.depths.clone().into_inner();
            terminal::note(&format!(
                "this covers only runs of {least} to {most} jumps (see -k and --unbounded)"
            ));
        }
        arguments
            .emit_drh
            .iter()
            .try_for_each(|path| files::write(path, |file| file.write_all(text.as_bytes())))?;
        if let Some((language, proofs)) = reached.certificate.take() {
            output.keep(&Subject::new(language, text), Some(proofs))?;
        }
    } else if let Some(path) = &arguments.common.cert {
        output.warn(&format!("{} is not written: nothing is certified", path.display()));
    }
    unfinished.iter().for_each(|reason| terminal::note(&format!("unfinished: {reason}")));
    Ok(if unfinished.is_some() { UNKNOWN } else { SUCCESS })
}

/// The proof, and why the answer is not as fine as was asked.
type Shown = (Option<Asked>, Option<String>);

fn bounds(arguments: &Reach, term: &str, study: &Study, output: &Output) -> Result<Shown, Fault> {
    let conditions = study.model.modes.keys().map(|&mode| (mode, "true".into())).collect();
    let slices = [Slice { times: Interval::NONNEGATIVE, conditions }];
    let bounded = terminal::with_progress("", || study::bounds(study, term, &slices));
    let mut bounded = bounded
        .map_err(|cause| format!("--bounds `{}`: {}", printable(term), printable(&cause)))?;
    terminal::expect_verdict(false);
    if arguments.common.json {
        let only = |(name, own): (String, Value)| (name, own.get(0).cloned().unwrap_or(own));
        terminal::say(
            &Value::Object(of_bounds(&bounded).into_iter().map(only).collect()).to_string(),
        );
    } else {
        let [lower, upper] = [("-inf", 0), ("inf", 1)]
            .map(|(open, side)| bounded.ends[0][side].as_ref().map_or(open.into(), show));
        terminal::say(&format!("{} in [{lower}, {upper}]", printable(term)));
        let short = |value: f64| format!("{value:.5e}").parse::<f64>().unwrap_or(value);
        bounded.reached[0].iter().for_each(|own| {
            terminal::say(&format!("runs attain [{:?}, {:?}]", short(own.lo), short(own.hi)))
        });
    }
    let flags = &arguments.common;
    match &mut bounded.proof {
        Some(Asked { reached, .. }) if reached.sweep.is_empty() && reached.induction.is_none() => {
            output.draw(&mut reached.answer)?
        }
        proof => {
            let proof = proof.as_ref().filter(|_| flags.plot.is_some());
            let most = *study.question.depths.end();
            output.plot(
                proof
                    .and_then(|own| {
                        swept_model(&own.model, most, &own.reached.sweep, &flags.axes())
                    })
                    .as_ref(),
            )?
        }
    }
    Ok((bounded.proof, (!bounded.reasons.is_empty()).then(|| bounded.reasons.join("; "))))
}

fn region(arguments: &Reach, study: &Study, output: &Output) -> Result<Shown, Fault> {
    let names = &Vec::from_iter(arguments.region.iter().map(|name| name.trim().to_string()));
    let parted = terminal::with_progress("", || study::region(study, names));
    let parted = parted.map_err(|cause| format!("--region: {}", printable(&cause)))?;
    let (paving, points) = (&parted.paving, Vec::from_iter(parted.points.iter().map(|own| &own.0)));
    terminal::expect_verdict(false);
    if arguments.common.json {
        let named = |point: &&Vec<f64>| {
            Map::from_iter(names.iter().cloned().zip(point.iter().map(|own| json!(own))))
        };
        let mut summary = of_paving(names, paving);
        summary.insert("unsafe".into(), json!(Vec::from_iter(points.iter().map(named))));
        summary.insert("unfinished".into(), json!(parted.reason));
        terminal::say(&Value::Object(summary).to_string());
    } else {
        let [safe, undecided] =
            [share(&paving.whole, &paving.holds), paving.undecided_share()].map(|own| 100.0 * own);
        terminal::say(&format!(
            "{safe:.1}% is safe, {undecided:.1}% is undecided, and the rest seems unsafe"
        ));
        let listed = |values: Vec<String>| {
            Vec::from_iter(names.iter().zip(values).map(|(name, own)| format!("{name} {own}")))
                .join(", ")
        };
        let ranges = |cell: &Cell| {
            cell.iter().map(|own| format!("in [{:?}, {:?}]", own.lo, own.hi)).collect()
        };
        paving
            .holds
            .iter()
            .for_each(|cell| terminal::say(&format!("safe: {}", listed(ranges(cell)))));
        let values = |point: &[f64]| point.iter().map(|own| format!("= {own:?}")).collect();
        points
            .iter()
            .for_each(|point| terminal::say(&format!("unsafe: {}", listed(values(point)))));
    }
    output.plot(Some(&map(names, paving, &points, ["safe", "seems unsafe"])))?;
    Ok((parted.proof, parted.reason))
}
