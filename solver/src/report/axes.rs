//! Which variables a picture shows, and against what.

use super::chart::{Layer, Marks, Picture};
use super::goal::{Goal, Stay};
use deltacert_spec::Problem;

/// Which variables to plot. They are named as in the flows.
#[derive(Default)]
pub struct Axes {
    /// If there are none, the most telling ones are chosen.
    pub variables: Vec<String>,
    /// The variable of the horizontal axis, instead of time.
    pub against: Option<String>,
}

/// The most variables that are chosen for one picture.
const MOST_VARIABLES: usize = 7;

impl Axes {
    /// Fails if a name is not one of a flow's.
    pub fn validate(&self, problem: &Problem) -> Result<(), String> {
        let mut known: Vec<&str> =
            problem.flows.iter().flat_map(|flow| &flow.written).map(String::as_str).collect();
        known.sort_unstable();
        known.dedup();
        match self
            .variables
            .iter()
            .chain(&self.against)
            .find(|name| !known.contains(&name.as_str()))
        {
            Some(name) => Err(format!(
                "cannot plot `{name}`: the variables of the flows are: {}",
                known.join(", ")
            )),
            None => Ok(()),
        }
    }

    /// The chosen variables, or else the first list of `preferences` that has any.
    pub(super) fn choose<'n, const N: usize>(
        &'n self,
        preferences: [Vec<&'n str>; N],
    ) -> Vec<&'n str> {
        let given = self.variables.iter().map(String::as_str).collect();
        let automatic = preferences.map(|mut names| {
            let mut seen = std::collections::HashSet::new();
            names.retain(|name| seen.insert(*name) && Some(*name) != self.against.as_deref());
            names.into_iter().take(MOST_VARIABLES).collect::<Vec<_>>()
        });
        [given]
            .into_iter()
            .chain(automatic)
            .find(|names: &Vec<&str>| !names.is_empty())
            .unwrap_or_default()
    }

    pub(super) fn labels(&self, time: &str, names: &[&str]) -> [String; 2] {
        [
            self.against.clone().unwrap_or(time.into()),
            if let [name] = names { name.to_string() } else { "value".into() },
        ]
    }

    /// Adds the goal to a picture whose layers are the variables `names`.
    pub(super) fn add_goal(
        &self,
        picture: &mut Picture,
        goal: &Goal,
        stays: &[Stay],
        names: &[&str],
    ) {
        let mut regions = Vec::new();
        for (name, layer) in names.iter().zip(&picture.layers) {
            let Some([x, y]) = layer.extent() else { continue };
            let own = match &self.against {
                Some(against) => goal.in_plane([(against, x), (name, y)]),
                None => goal.over_time(stays, name, y),
            };
            let label = if names.len() > 1 { format!("goal for {name}") } else { String::new() };
            regions.extend((!own.is_empty()).then_some((label, own)));
        }
        if regions.is_empty() && self.against.is_none() {
            regions.extend(
                Some((String::new(), goal.by_clocks(stays))).filter(|(_, times)| !times.is_empty()),
            );
        }
        picture.layers.extend(
            (!regions.is_empty())
                .then(|| Layer { name: "goal".into(), marks: Marks::Goal(regions) }),
        );
    }
}
