//! What the jumps of a model say, whatever their guards. Modes go by their positions.

use deltacert_spec::FormulaId;
use deltacert_spec::drh::Model;

pub struct Graph {
    numbers: Vec<u32>,
    targets: Vec<Vec<usize>>,
    starts: Vec<usize>,
    pub goals: Vec<Vec<FormulaId>>,
}

/// Whether each node is among `first`, or some edges lead to it from there.
fn closure(edges: &[Vec<usize>], mut first: Vec<usize>) -> Vec<bool> {
    let mut seen = vec![false; edges.len()];
    while let Some(node) = first.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            first.extend(&edges[node]);
        }
    }
    seen
}

impl Graph {
    pub fn new(model: &Model) -> Graph {
        let (numbers, goals) =
            (model.modes.keys().copied().collect(), vec![Vec::new(); model.modes.len()]);
        let mut graph = Graph { numbers, targets: Vec::new(), starts: Vec::new(), goals };
        let targets = model
            .modes
            .values()
            .map(|mode| mode.jumps.iter().map(|jump| graph.position(jump.mode)).collect());
        graph.targets = targets.collect();
        graph.starts = model.starts.iter().map(|start| graph.position(start.mode)).collect();
        for goal in &model.goals {
            let position = graph.position(goal.mode);
            graph.goals[position].push(goal.formula);
        }
        graph
    }

    pub fn position(&self, number: u32) -> usize {
        self.numbers.partition_point(|&own| own < number)
    }

    /// For each mode, whether jumps lead from it to one with a goal.
    pub fn is_dangerous(&self) -> Vec<bool> {
        let mut sources = vec![Vec::new(); self.targets.len()];
        for (source, targets) in self.targets.iter().enumerate() {
            targets.iter().for_each(|&target| sources[target].push(source));
        }
        closure(
            &sources,
            (0..self.goals.len()).filter(|&own| !self.goals[own].is_empty()).collect(),
        )
    }

    /// The most jumps in a row from a start, unless they lead to a cycle.
    pub fn longest_run(&self) -> Option<u32> {
        let is_reached = closure(&self.targets, self.starts.clone());
        let reached = (0..self.targets.len()).filter(|&own| is_reached[own]);
        let (mut waiting, mut depths) =
            (vec![0_usize; is_reached.len()], vec![0; is_reached.len()]);
        reached.clone().flat_map(|own| &self.targets[own]).for_each(|&target| waiting[target] += 1);
        let mut ready = Vec::from_iter(reached.filter(|&own| waiting[own] == 0));
        while let Some(mode) = ready.pop() {
            for &target in &self.targets[mode] {
                depths[target] = u32::max(depths[target], depths[mode] + 1);
                waiting[target] -= 1;
                ready.extend((waiting[target] == 0).then_some(target));
            }
        }
        depths.into_iter().max().filter(|_| waiting.iter().all(|&own| own == 0))
    }
}
