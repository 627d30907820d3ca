//! What a configuration asks of a network.

use super::config::{Setting, Settings};
use super::expr::{Expr, TRUE};
use super::network::Network;
use super::parser::{self, Kind, Scope};
use super::{Read, Site};
use deltacert_spec::number::parse;
use rug::Rational;
use std::collections::BTreeMap;

pub struct Question<'a> {
    pub initially: Expr,
    pub forbidden: Expr,
    /// Where those two stand.
    pub sites: [Site<'a>; 2],
    /// The longest stay.
    pub horizon: Option<Rational>,
    /// The constants to which the start gives one value.
    pub fixed: BTreeMap<usize, Rational>,
}

/// The position of a name, or else of the only one that ends in it.
fn find<'n>(
    names: impl Iterator<Item = &'n str> + Clone,
    wanted: &str,
    what: &str,
) -> Result<usize, String> {
    if let Some(position) = names.clone().position(|own| own == wanted) {
        return Ok(position);
    }
    let fits = |own: &(usize, &str)| {
        wanted.is_empty() || own.1.strip_suffix(wanted).is_some_and(|own| own.ends_with('.'))
    };
    let list = |names: Vec<&str>| names[..names.len().min(12)].join(", ");
    match &Vec::from_iter(names.clone().enumerate().filter(fits))[..] {
        [(position, _)] => Ok(*position),
        [] => Err(format!("the system has no {what} `{wanted}`; it has {}", list(names.collect()))),
        several => Err(format!(
            "name one {what} in place of `{wanted}`: {}",
            list(several.iter().map(|own| own.1).collect())
        )),
    }
}

struct Names<'n> {
    network: &'n Network<'n>,
    /// A path may begin with the system's own name.
    prefix: String,
}

impl Scope for Names<'_> {
    fn variable(&self, name: &str) -> Result<Expr, String> {
        let Network { aliases, variables, .. } = self.network;
        let name =
            name.strip_prefix(&self.prefix).filter(|_| !aliases.contains_key(name)).unwrap_or(name);
        let by_suffix = || find(variables.iter().map(|own| &own.name[..]), name, "variable");
        aliases.get(name).cloned().map_or_else(|| Ok(Expr::Variable((by_suffix()?, false))), Ok)
    }

    fn location(&self, automaton: &str, location: &str) -> Result<Expr, String> {
        let find =
            |name| find(self.network.automata.iter().map(|own| &own.name[..]), name, "automaton");
        let index = find(automaton)
            .or_else(|cause| automaton.strip_prefix(&self.prefix).map_or(Err(cause), find))?;
        let own = &self.network.automata[index];
        let named = own.locations.iter().enumerate().filter(|(_, own)| own.name == location);
        let options = Vec::from_iter(named.map(|(position, _)| Expr::At(index, position)));
        if options.is_empty() {
            let names =
                Vec::from_iter(own.locations.iter().take(12).map(|own| &own.name[..])).join(", ");
            return Err(format!("`{}` has no location `{location}`; it has {names}", own.name));
        }
        Ok(Expr::gate("or", options))
    }
}

/// Also puts the value of each fixed constant into the network, so that affine flows stay so.
pub fn ask<'a>(
    network: &mut Network,
    settings: &Settings<'a>,
    warnings: &mut Vec<String>,
) -> Read<Question<'a>> {
    let names = Names { network, prefix: format!("{}.", settings.system.value.trim()) };
    let mut read =
        |own: Setting| parser::formula(own.value, own.site, Kind::State, &names, warnings);
    let (initially, forbidden) = (read(settings.initially)?, read(settings.forbidden)?);
    let mut fixed = BTreeMap::new();
    let mut fixes = |part: &Expr| {
        let (form, relation) = part.linear()?;
        let [(&(variable, _), factor)] = Vec::from_iter(&form.summands)[..] else { return None };
        let is_new = relation == "="
            && network.variables[variable].is_constant
            && !fixed.contains_key(&variable);
        is_new.then(|| fixed.insert(variable, -form.constant.clone() / factor))
    };
    let rest = initially.conjuncts().iter().map(|part| fixes(part).map_or(part.clone(), |_| TRUE));
    let initially = Expr::gate("and", rest);
    let fix = |expr: &Expr| {
        expr.substituted(|(own, _)| Some(Expr::Constant(own, fixed.get(&own)?.clone())))
    };
    for location in network.automata.iter_mut().flat_map(|own| &mut own.locations) {
        let still =
            |(own, has_prime)| (has_prime && fixed.contains_key(&own)).then(|| Expr::whole(0));
        location.flow = fix(&location.flow.substituted(still));
        location.invariant = fix(&location.invariant);
        for transition in &mut location.transitions {
            (transition.guard, transition.assignment) =
                (fix(&transition.guard), fix(&transition.assignment));
        }
    }
    Ok(Question {
        initially: fix(&initially),
        forbidden: fix(&forbidden),
        sites: [settings.initially.site, settings.forbidden.site],
        horizon: horizon(network, settings, warnings)?,
        fixed,
    })
}

fn horizon(
    network: &Network,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> Read<Option<Rational>> {
    let has_jumps = network
        .automata
        .iter()
        .flat_map(|own| &own.locations)
        .any(|own| !own.transitions.is_empty());
    if let Some(own) =
        settings.iterations.filter(|own| has_jumps && !own.value.trim().starts_with('-'))
    {
        warnings.push(own.site.warns("`iter-max` counts SpaceEx's sets and not jumps, so it has no effect; -k limits the jumps"));
    }
    let Some(Setting { value, site }) = settings.horizon else { return Ok(None) };
    let length = parse(value.trim()).map_err(|cause| site.says(cause))?;
    if length < 0 {
        return Ok(None);
    } else if settings.scenario.is_some_and(|own| own.value.trim().eq_ignore_ascii_case("phaver")) {
        warnings.push(site.warns("`time-horizon` has no effect, as in SpaceEx's scenario phaver"));
        return Ok(None);
    } else if has_jumps {
        warnings.push(site.warns("`time-horizon` bounds each stay, as in SpaceEx; other tools take it for the total time"));
    }
    Ok(Some(length))
}
