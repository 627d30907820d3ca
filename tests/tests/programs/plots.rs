//! A plot says what it shows, and draws the goal wherever that applies.

use crate::support::*;

/// x rises from between 1 and 2 to 4 in mode 1, and falls to 0 in mode 2.
fn plot(goals: &str, flags: &str, verdict: &str) -> String {
    let model = format!(
        "[-9, 9] x; [0, 99] clock; [0, 9] time;
        {{ mode 1; invt: (x <= 4); flow: d/dt[x] = 1 + x^2 / 9; d/dt[clock] = 1; jump: (x = 4) ==> \
         @2 true; }}
        {{ mode 2; invt: (x >= 0); flow: d/dt[x] = -1 - x; d/dt[clock] = 1; jump: (x = 0) ==> @1 \
         true; }}
        init: @1 (and (x >= 1) (x <= 2) (clock = 0)); goal: {goals}"
    );
    let folder = Folder::with("m.drh", model);
    folder.certify("m.drh", &format!("--plot m.svg {flags}"), &[verdict]);
    folder.text("m.svg")
}

/// The number of marks in the colour of danger.
fn goal_marks(svg: &str) -> usize {
    svg.lines().filter(|line| line.contains("#D53C00")).count()
}

#[test]
fn a_plot_of_one_late_stay_says_which_it_is_and_when_its_time_starts() {
    assert!(plot("@1 (x <= -1);", "-k 4", UNSAT).contains("All stays, 0 to 4"));
    // Whatever came before, mode 1 starts at 0 and rises.
    let looping = "[-9, 9] x; [0, 1] time; { mode 1; flow: d/dt[x] = 1 + x^2 / 9; jump: true ==> \
                   @1 (x' = 0); }
        init: @1 (x = 0); goal: @1 (x <= -1);";
    let folder = Folder::with("m.drh", looping);
    folder.certify("m.drh", "-k 4 --plot m.svg", &[UNSAT]);
    assert!(folder.text("m.svg").contains("All stays, 0 to 4"));
    folder.certify("m.drh", "-l 4 -k 4 --plot m.svg", &[UNSAT]);
    let svg = folder.text("m.svg");
    assert!(
        svg.contains("Only stay 4 of 0 to 4, in mode 1") && svg.contains("time since stay 4 began")
    );
}

#[test]
fn each_alternative_of_a_goal_is_drawn() {
    assert_eq!(goal_marks(&plot("@1 (x <= -1);", "-k 0", UNSAT)), 1);
    for goals in ["@1 (or (x <= -1) (x >= 5));", "@1 (x <= -1); @1 (x >= 5);", "@1 (x^2 >= 25);"] {
        assert_eq!(goal_marks(&plot(goals, "-k 0", UNSAT)), 2, "{goals}");
    }
}

#[test]
fn a_witness_shows_the_goal_in_each_stay_of_its_mode() {
    assert_eq!(goal_marks(&plot("@2 (x <= 0.5);", "-k 1", SAT)), 1);
    assert_eq!(goal_marks(&plot("@2 (x <= 0.5);", "-l 3 -k 3", SAT)), 2);
    assert_eq!(goal_marks(&plot("@2 (x <= 0.5); @1 (x >= 5);", "-l 3 -k 3", SAT)), 4);
}

#[test]
fn a_goal_on_a_clock_is_drawn_only_when_the_clock_allows_it() {
    assert_eq!(goal_marks(&plot("@2 (and (x <= 0.5) (clock >= 5));", "-l 3 -k 3", SAT)), 1);
    assert_eq!(goal_marks(&plot("@2 (clock >= 5);", "-l 3 -k 3", SAT)), 1);
}

#[test]
fn a_sampled_run_is_drawn_along_its_total_time() {
    let folder = Folder::with_example("cruise.drh");
    folder.certify("cruise.drh", "-k 49 --plot m.svg", &[UNSAT]);
    let svg = folder.text("m.svg");
    assert!(svg.contains("All stays, 0 to 49") && goal_marks(&svg) > 0);
    // Fifty periods take 5 s, and no other axis has this mark.
    assert!(svg.lines().any(|line| line == "4"), "{svg}");
}

#[test]
fn a_thin_barrier_is_drawn_as_a_band() {
    let model =
        "real S; real I; { mode 1; flow: d/dt[S] = -S * I / 2; d/dt[I] = S * I / 2 - I / 10; }
        init: @1 (and (S >= 0.98) (S <= 0.99) (I >= 0.01) (I <= 0.02)); goal: @1 (I > 0.52);";
    let folder = Folder::with("m.drh", model);
    folder.certify("m.drh", "-k 0 --plot m.svg", &[UNSAT]);
    // The first integral is a curve that crosses most of the 100 rows of cells.
    let cells = folder.text("m.svg").lines().filter(|line| line.contains("#0072B2")).count();
    assert!((50..300).contains(&cells), "{cells}");
}
