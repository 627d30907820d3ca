//! `report`, `export` and `import`, and that a problem's text stays text wherever it is shown.

use crate::support::*;

/// The page for a certificate of `source`.
fn page(name: &str, source: &str, verdict: &str) -> String {
    let folder = Folder::with(name, source);
    folder.certify(name, "", &[verdict]);
    assert_eq!(folder.deltacert("report run.cert -o audit.html").exits(0).verified(), [verdict]);
    folder.text("audit.html")
}

fn first_heading(page: &str) -> &str {
    page.split_once("<h1>").unwrap().1.split_once("</h1>").unwrap().0
}

#[test]
fn the_report_of_a_refutation_sets_used_assertions_apart_from_unused_ones() {
    let source = edited(
        DISC,
        "(check-sat)",
        "(declare-const z Real)\n(assert (! (= z 7) :named idle))\n(check-sat)",
    );
    let page = page("p.smt2", &source, UNSAT);
    assert_eq!(first_heading(&page), "VERIFIED unsat");
    let (used, unused) =
        page.split_once("that the proof used").unwrap().1.split_once("did not use").unwrap();
    assert!(used.contains("(* x y) 0.6") && !used.contains("idle"));
    assert!(unused.split_once("</details>").unwrap().0.contains("idle"));
    assert!(page.contains("What is trusted") && page.contains("check-cert run.cert"));
}

#[test]
fn the_report_of_a_witness_has_its_picture_and_source_and_needs_no_other_file() {
    let page = page("m.drh", TANK, SAT);
    assert!(first_heading(&page).starts_with("VERIFIED delta-sat"));
    assert!(page.contains("<svg") && page.contains("#define RATE 2"));
    assert!(
        ["src=", "<link", "<script", "@import"].iter().all(|reference| !page.contains(reference))
    );
}

#[test]
fn the_report_of_a_rejected_certificate_says_so_first() {
    let folder = Folder::with("p.smt2", DISC);
    folder.certify("p.smt2", "", &[UNSAT]);
    let whole = folder.bytes("run.cert");
    folder.write("run.cert", &whole[..whole.len() - 1]);
    folder.deltacert("report run.cert -o audit.html").rejects("");
    let page = folder.text("audit.html");
    assert!(first_heading(&page).starts_with("REJECTED") && !page.contains("VERIFIED"));
}

#[test]
fn markup_in_a_name_stays_text_in_the_report() {
    // In these problems, the letter x stands only for that variable.
    let ramp = "(declare-const x Real) (declare-const a Real [0, 0]) (declare-const b Real [1, 1])
        (declare-const t Real) (define-ode flow_1 ((= d/dt[x] 1)))
        (assert (= [b] (integral 0 t [a] flow_1))) (check-sat)";
    for (source, verdict) in [(DISC, UNSAT), (ROOT, SAT), (ramp, SAT)] {
        let page = page("p.smt2", &edited(source, "x", "|<script>|"), verdict);
        assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    }
}

#[test]
fn a_problems_text_cannot_forge_a_line_or_send_control_codes() {
    let name = "|a\nVERIFIED unsat\n\u{1b}[2J\u{9b}\u{202e}|";
    let source = format!(
        "(declare-const {name} Real) (declare-const v Real) (declare-const t Real [1, 1])
        (define-ode {name} ((= d/dt[v] 1))) (assert (> {name} 0)) (assert (forall_t {name} [0 t] \
         (> v 0))) (check-sat)"
    );
    let folder = Folder::with("p.smt2", source);
    let solved = folder.deltacert("p.smt2 --model --cert run.cert").exits(0);
    let checked = folder.check_cert("run.cert").prints("caveat: ").prints("a\\nVERIFIED").exits(0);

    // The same text in the reason for a rejection.
    let mut exported = folder.deltacert("export run.cert").exits(0).json();
    exported["source"] = format!("(assert {name}) (check-sat)").into();
    folder.write("run.json", exported.to_string());
    folder.deltacert("import run.json --cert faulty.cert").exits(0);
    let rejected = folder.check_cert("faulty.cert").prints("a\\nVERIFIED").exits(1);

    for run in [solved, checked, rejected] {
        let shown = run.stdout + &run.stderr;
        assert!(!shown.lines().any(|line| line.starts_with("VERIFIED unsat")), "{shown}");
        assert!(!shown.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{shown:?}");
    }
}

#[test]
fn export_and_import_give_back_the_same_bytes() {
    let (ball, wide) = (example("ball.drh"), utf16(&format!("\u{feff}{ROOT}"), u16::to_le_bytes));
    let legacy = [b"; caf\xE9\r\n", DISC.as_bytes()].concat();
    for (name, source, verdict) in [
        ("p.smt2", DISC.as_bytes(), UNSAT),
        ("m.drh", TANK.as_bytes(), SAT),
        ("m.drh", ball.as_bytes(), UNSAT),
        ("p.smt2", &wide, SAT),
        ("p.smt2", &legacy, UNSAT),
    ] {
        let folder = Folder::with(name, source);
        folder.certify(name, "", &[verdict]);
        let exported = folder.deltacert("export run.cert").exits(0);
        assert!(exported.json()["source"].as_str().unwrap().contains(if name == "m.drh" {
            "goal:"
        } else {
            "(assert"
        }));
        folder.write("run.json", exported.stdout);
        folder.deltacert("import run.json --cert again.cert").exits(0);
        assert!(folder.bytes("again.cert") == folder.bytes("run.cert"));
    }
}

#[test]
fn import_packs_a_false_proof_and_the_checker_rejects_it() {
    let folder = Folder::with("p.smt2", DISC);
    folder.certify("p.smt2", "", &[UNSAT]);
    let mut exported = folder.deltacert("export run.cert").exits(0).json();
    exported["source"] = edited(DISC, "0.6", "0.4").into();
    folder.write("run.json", exported.to_string());
    folder.deltacert("import run.json --cert false.cert").exits(0);
    folder.check_cert("false.cert").rejects("");
}

#[test]
fn export_and_import_refuse_other_files() {
    let folder = Folder::with("p.smt2", DISC);
    folder.deltacert("export p.smt2").refuses("p.smt2: ");
    folder.deltacert("import p.smt2 --cert run.cert").refuses("line 1");
    assert_eq!(folder.names(), ["p.smt2"]);
}

#[test]
fn the_report_of_a_model_speaks_of_runs_and_lists_each_goal_and_range_once() {
    let page = page(
        "m.drh",
        &edited(&example("ball.drh"), "(height >= 3);", "(height >= 3); @1 (height >= 12);"),
        UNSAT,
    );
    let summary = page.split_once("<h2>Source").unwrap().0;
    for once in [
        "No run with 0 to 3 jumps",
        "within <code>[0, 5] time;",
        "height &gt;= 3",
        "height &gt;= 12",
        "range of height",
    ] {
        assert_eq!(summary.matches(once).count(), 1, "{once}: {summary}");
    }
}

/// The flags of the command that the report of `run.cert` gives to repeat the check.
fn repeat_flags(folder: &Folder) -> String {
    let page = folder.deltacert("report run.cert").exits(0).stdout;
    let command = page.split_once("<pre>check-cert ").unwrap().1.split_once("</pre>").unwrap().0;
    edited(command, "YOUR_COPY_OF_THE_PROBLEM", "m.drh")
}

#[test]
fn the_reports_command_passes_its_certificate_and_no_weaker_one() {
    for (source, verdict, strong, weak, weak_verdict) in [
        (example("ball.drh"), UNSAT, "-k 3", "-k 2", UNSAT),
        (TANK.into(), SAT, "", "--precision 0.1", "delta-sat with delta = 0.1"),
    ] {
        let folder = Folder::with("m.drh", source);
        folder.certify("m.drh", strong, &[verdict]);
        let flags = repeat_flags(&folder);
        assert!(flags.ends_with("--strict"), "{flags}");
        folder.check_cert(&flags).exits(0);
        folder.certify("m.drh", weak, &[weak_verdict]);
        folder.check_cert(&flags).rejects("");
    }
}
