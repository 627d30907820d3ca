//! Which variables a picture shows, and against what.

use super::chart::{Layer, Marks, Picture};
use super::goal::{Goal, Stay};
use crate::numeric::Interval;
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

/// A goal that would cover another variable is cut down to this share of the picture's height.
const EDGE: f64 = 0.035;

/// The goal of a variable whose values are `own`, cut down to its near edge where it would cover the
/// values of `others`, which it says nothing about.
pub fn clear_of(
    boxes: Vec<[Interval; 2]>,
    own: Interval,
    others: &[Interval],
) -> Vec<[Interval; 2]> {
    let depth = EDGE * others.iter().fold(own, |all, other| all.hull(*other)).width();
    let cut = |[x, y]: [Interval; 2]| {
        let covers = others.iter().any(|other| other.intersect(y).is_some());
        let edge = if (y.lo - own.mid()).abs() < (y.hi - own.mid()).abs() { y.lo } else { y.hi };
        let strip = (covers && edge.is_finite()).then(|| Interval::point(edge).pad(0.0, depth));
        [x, strip.and_then(|strip| strip.intersect(y)).unwrap_or(y)]
    };
    boxes.into_iter().map(cut).collect()
}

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
        let extents = Vec::from_iter(picture.layers.iter().map(Layer::extent));
        for (index, name) in names.iter().enumerate() {
            let Some([x, y]) = extents[index] else { continue };
            let own = match &self.against {
                Some(against) => goal.in_plane([(against, x), (name, y)]),
                None => goal.over_time(stays, name, y),
            };
            let others = extents.iter().enumerate().filter(|(other, _)| *other != index);
            let own = clear_of(
                own,
                y,
                &Vec::from_iter(others.filter_map(|(_, own)| Some(own.as_ref()?[1]))),
            );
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
