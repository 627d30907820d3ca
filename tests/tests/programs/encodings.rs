//! Files as users save them give the same answer as a clean one, in both languages.

use crate::support::*;

/// The extension and the text of a problem in each language, with comments beyond ASCII.
fn samples() -> [(&'static str, String); 2] {
    [("smt2", format!("; café, 20 °C\n{ROOT}")), ("drh", format!("// café, 20 °C\n{TANK}"))]
}

/// Saves each sample with `save`, and compares it with the clean file.
#[track_caller]
fn reads_like_a_clean_file(name: fn(&str) -> String, save: fn(&str) -> Vec<u8>) {
    for (extension, text) in samples() {
        let (clean, saved) = (format!("clean.{extension}"), name(extension));
        let folder = Folder::with(&clean, &text);
        folder.write(&saved, save(&text));
        let solve = |file, cert| {
            folder.run(SOLVER, &[file, "--model", "-j", "1", "--cert", cert]).prints(SAT).exits(0)
        };
        assert_eq!(solve(&saved, "saved é.cert").stdout, solve(&clean, "clean.cert").stdout);
        for (cert, problem) in
            [("saved é.cert", &saved), ("saved é.cert", &clean), ("clean.cert", &saved)]
        {
            folder.run(CHECKER, &[cert, "--problem", problem]).exits(0);
        }
    }
}

fn plain_name(extension: &str) -> String {
    format!("saved.{extension}")
}

#[test]
fn a_byte_order_mark_changes_nothing() {
    reads_like_a_clean_file(plain_name, |text| format!("\u{feff}{text}").into());
}

#[test]
fn utf16_changes_nothing() {
    reads_like_a_clean_file(plain_name, |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes));
    reads_like_a_clean_file(plain_name, |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes));
    reads_like_a_clean_file(plain_name, |text| utf16(text, u16::to_le_bytes));
}

#[test]
fn windows_1252_in_a_comment_changes_nothing() {
    reads_like_a_clean_file(plain_name, |text| {
        text.chars().map(|c| u8::try_from(c).unwrap()).collect()
    });
}

#[test]
fn windows_1252_has_its_own_signs_where_latin_1_has_controls() {
    let folder = Folder::with("p.smt2", b"(declare-const |\x80\x99| Real [1, 1]) (check-sat)");
    folder.deltacert("p.smt2 --model").prints("€™").exits(0);
}

#[test]
fn line_endings_change_nothing() {
    reads_like_a_clean_file(plain_name, |text| text.replace('\n', "\r\n").into());
    reads_like_a_clean_file(plain_name, |text| text.replace('\n', "\r").into());
    reads_like_a_clean_file(plain_name, |text| text.trim_end().into());
}

#[test]
fn an_upper_case_extension_changes_nothing() {
    reads_like_a_clean_file(|extension| plain_name(&extension.to_uppercase()), |text| text.into());
}

#[test]
fn spaces_and_accents_in_a_path_change_nothing() {
    reads_like_a_clean_file(
        |extension| format!("mes modèles/essai n° 1.{extension}"),
        |text| text.into(),
    );
}

#[test]
fn a_fault_has_the_same_place_in_every_encoding() {
    let text = "; é\n(declare-const |é| Real)\n(assert (> |é| y))";
    for saved in [
        text.into(),
        text.replace('\n', "\r").into(),
        utf16(&text.replace('\n', "\r\n"), u16::to_le_bytes),
    ] {
        Folder::with("p.smt2", saved).deltacert("p.smt2").refuses("p.smt2:3:16: ");
    }
}

#[test]
fn standard_input_is_decoded_like_a_file() {
    let text = format!("\u{feff}; é\n{DISC}");
    for saved in [text.replace('\n', "\r").into(), utf16(&text, u16::to_le_bytes)] {
        Folder::new().pipe("--in", saved).answers(&[UNSAT]);
    }
}
