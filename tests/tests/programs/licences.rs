//! The archive says whose work it holds, and under which terms.

use crate::support::*;

#[test]
fn our_licence_has_one_holder() {
    assert_eq!(project_file("LICENSE-MIT").matches("Copyright").count(), 1);
}

#[test]
fn the_archives_notices_have_the_gnu_texts_the_fonts_licence_and_each_dependency() {
    assert!(project_file("Makefile").contains("scripts/notices dist/"));
    let folder = Folder::new();
    folder.run(project().join("scripts/notices").to_str().unwrap(), &["licences"]).exits(0);
    for (name, phrase) in [
        ("gmp-mpfr-sys", "GNU LESSER GENERAL PUBLIC LICENSE"),
        ("gmp-mpfr-sys", "GNU GENERAL PUBLIC LICENSE"),
        ("dejavu", "Bitstream"),
        ("rayon", "Permission is hereby granted"),
    ] {
        folder.run("sh", &["-c", &format!("grep -rq '{phrase}' licences/{name}-[0-9]*")]).exits(0);
    }
    let index = folder.text("licences/README");
    assert!(
        ["\ninari-", "\nplotters-", "\nrug-", "\nbincode-"].iter().all(|name| index.contains(name)),
        "{index}"
    );
}
