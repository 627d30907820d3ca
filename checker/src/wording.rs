//! What a verdict about a model means, in words.

fn jumps(count: usize) -> String {
    format!("{count} jump{}", if count == 1 { "" } else { "s" })
}

/// No run of `min` to `max` jumps reaches a goal. `None` is no upper bound.
pub fn unreachable(min: u32, max: Option<u32>, path: &[u32]) -> String {
    let Some(max) = max else { return "goal unreachable after any number of jumps".into() };
    let range = match min {
        0 => "within".to_string(),
        _ if min == max => "in exactly".to_string(),
        _ => format!("in {min} to"),
    };
    let along = if path.is_empty() { String::new() } else { format!(" along the modes {path:?}") };
    format!("goal unreachable {range} {}{along}", jumps(max as usize))
}

/// A run through these modes reaches a goal.
pub fn reached(modes: &[String]) -> String {
    format!(
        "goal reached after {}, through the modes [{}]",
        jumps(modes.len() - 1),
        modes.join(", ")
    )
}

/// What to say of the depths whose refutation does not cite the goal.
pub fn without_runs(depths: &[u32]) -> Option<String> {
    let list: Vec<String> = depths.iter().map(u32::to_string).collect();
    (!list.is_empty()).then(|| {
        format!("the model has no run at all of depth {}, whatever the goal", list.join(", "))
    })
}
