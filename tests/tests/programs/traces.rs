//! Plots, CSV traces and dReal's JSON.

use crate::support::*;
use serde_json::Value;

/// The texts that an SVG picture shows.
fn labels(svg: &str) -> Vec<&str> {
    svg.split("<text")
        .skip(1)
        .filter_map(|text| Some(text.split_once('>')?.1.split_once('<')?.0.trim()))
        .collect()
}

#[track_caller]
fn assert_shows(svg: &str, wanted: &[&str]) {
    assert!(svg.starts_with("<svg") && svg.trim_end().ends_with("</svg>"));
    let labels = labels(svg);
    assert!(
        wanted.iter().all(|label| labels.contains(label)),
        "not all of {wanted:?} in {labels:?}"
    );
}

#[test]
fn a_witness_is_drawn_against_time_with_a_legend_modes_and_jumps() {
    let folder = Folder::with_example("cancer.drh");
    folder.certify("cancer.drh", "-k 4 --plot t.svg --plot-vars psa,z", &[SAT]);
    let svg = folder.text("t.svg");
    assert_shows(&svg, &["time", "psa", "z", "mode", "jump", "1", "2"]);
    assert!(!labels(&svg).contains(&"y"));
}

#[test]
fn one_variable_can_be_drawn_against_another() {
    let folder = Folder::with_example("parameter_synthesis.smt2");
    folder.certify(
        "parameter_synthesis.smt2",
        "--plot t.svg --plot-vars v --plot-against x",
        &[SAT],
    );
    let svg = folder.text("t.svg");
    assert_shows(&svg, &["x", "v"]);
    assert!(!labels(&svg).contains(&"time"));
}

#[test]
fn the_extension_selects_png() {
    let folder = Folder::with("m.drh", TANK);
    folder.certify("m.drh", "--plot t.PNG", &[SAT]);
    let png = folder.bytes("t.PNG");
    assert!(png.starts_with(b"\x89PNG\r\n\x1a\n") && png.ends_with(b"IEND\xAE\x42\x60\x82"));
}

#[test]
fn a_safety_proof_is_drawn_as_its_enclosures() {
    let folder = Folder::with_example("safety.smt2");
    folder.certify("safety.smt2", "--plot t.svg", &[UNSAT]);
    assert_shows(&folder.text("t.svg"), &["time", "y", "enclosure", "goal"]);
    assert!(folder.text("t.svg").contains("enclosures"));
}

#[test]
fn an_unreachable_goal_is_drawn_even_if_the_last_depth_needs_no_flowpipe() {
    let folder = Folder::with_example("ball.drh");
    folder.certify("ball.drh", "-k 10 --plot t.svg", &[UNSAT]);
    assert_shows(&folder.text("t.svg"), &["height", "enclosure", "goal"]);
}

#[test]
fn the_csv_trace_follows_the_solution_in_total_time() {
    let folder = Folder::with("m.drh", TANK);
    folder.certify("m.drh", "--trace t.csv", &[SAT]);
    let text = folder.text("t.csv");
    let (heading, rows) = text.split_once('\n').unwrap();
    assert_eq!(heading, "time,segment,mode,x,y");
    let rows: Vec<Vec<f64>> =
        rows.lines().map(|row| row.split(',').map(|x| x.parse().unwrap()).collect()).collect();
    for row in &rows {
        let (x, y) = if row[2] == 1.0 { (2.0 * row[0], 0.0) } else { (6.0 - row[0], 1.0) };
        assert_near(row[3], x, 5e-3);
        assert_near(row[4], y, 5e-3);
    }
    assert!(rows.is_sorted_by_key(|row| row[0]) && rows[0][0] == 0.0);
    assert_near(rows[rows.len() - 1][0], 5.0, 5e-3);
}

#[test]
fn a_name_that_looks_like_a_formula_stays_text_in_csv() {
    let source = "(declare-const |=1+1| Real) (declare-const a Real [0, 0]) (declare-const b Real \
                  [1, 1])
        (declare-const t Real) (define-ode flow_1 ((= d/dt[|=1+1|] 1)))
        (assert (= [b] (integral 0 t [a] flow_1))) (check-sat)";
    let folder = Folder::with("p.smt2", source);
    folder.certify("p.smt2", "--trace t.csv", &[SAT]);
    assert_eq!(folder.text("t.csv").lines().next(), Some("time,segment,mode,'=1+1"));
}

#[test]
fn dreals_json_encloses_the_solution() {
    let folder = Folder::with_example("decay.drh");
    let model = &folder.witness("decay.drh", "--visualize")["model"];
    let json: Value = serde_json::from_str(&folder.text("decay.drh.json")).unwrap();
    let traces = json["traces"].as_array().unwrap();
    assert_eq!(traces.len(), 3);
    let trace = traces[1].as_array().unwrap().iter().find(|trace| trace["key"] == "x_1_0").unwrap();
    assert!(trace["mode"] == 2 && trace["step"] == 1);
    let slices = trace["values"].as_array().unwrap();
    assert!(slices.len() >= 16);
    for slice in slices {
        let ends = |key: &str| [0, 1].map(|end| slice[key][end].as_f64().unwrap());
        let [lo, hi] = ends("enclosure");
        for time in ends("time") {
            let x = number(&model["x_1_0"]) * (-number(&model["k_1_0"]) * time).exp();
            assert!(lo - 1e-12 <= x && x <= hi + 1e-12 && hi - lo < 0.1, "{x} against {slice}");
        }
    }
}

#[test]
fn unsat_has_no_trace() {
    let folder = Folder::with("p.smt2", DISC);
    folder
        .deltacert("p.smt2 --visualize --trace t.csv")
        .answers(&[UNSAT])
        .complains("t.csv is not written");
    assert_eq!(folder.names(), ["p.smt2", "p.smt2.json"]);
    assert_eq!(folder.text("p.smt2.json"), "");
}
