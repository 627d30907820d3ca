//! The leaves that are numbers. Each value has one spelling, so equal numbers are equal nodes.

use deltacert::embed::Node;
use rug::ops::Pow;
use rug::{Float, Integer, Rational};

/// Numbers of up to so many bits, with so many of them below the point, are written in decimal.
const DECIMAL_BITS: u32 = 64;
const DECIMAL_PLACES: u32 = 16;

/// A double as Python prints it.
pub fn repr(value: f64) -> String {
    let text = format!("{value:?}");
    match text.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent))) => format!("{digits}e{exponent:+03}"),
        _ => text,
    }
}

fn whole(value: &Integer) -> String {
    if value.significant_bits() <= DECIMAL_BITS { value.to_string() } else { format!("{value:#x}") }
}

pub fn number(value: &Rational) -> Node {
    let (top, bottom) = (value.numer(), value.denom());
    let places = bottom.significant_bits() - 1;
    let is_long = places > DECIMAL_PLACES || top.significant_bits() > DECIMAL_BITS;
    Node::leaf(&match value.to_f64() {
        _ if !bottom.is_power_of_two() => format!("(/ {} {})", whole(top), whole(bottom)),
        double if is_long && *value == double => format!("{}d", repr(double)),
        _ if places == 0 => whole(top),
        _ if is_long => format!("{top:#x}p-{places}"),
        _ => {
            let digits = (Integer::from(5).pow(places) * top).abs().to_string();
            let digits = format!("{digits:0>width$}", width = places as usize + 1);
            let (before, after) = digits.split_at(digits.len() - places as usize);
            format!("{}{before}.{after}", if *top < 0 { "-" } else { "" })
        }
    })
}

/// The same for a finite double, and quickly for one with a long fraction, such as a weight.
pub fn double(value: f64) -> Option<Node> {
    if value.is_finite() && (value * f64::from(1 << DECIMAL_PLACES)).fract().abs() > 0.0 {
        return Some(Node::leaf(&format!("{}d", repr(value))));
    }
    Some(number(&Rational::from_f64(value)?))
}

pub fn is_number(node: &Node) -> bool {
    let head = node.head();
    head.starts_with("(/ ")
        || head.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit())
}

fn as_double(head: &str) -> Option<f64> {
    head.strip_suffix('d').filter(|own| !own.contains('x'))?.parse().ok()
}

fn integer(text: &str) -> Option<Integer> {
    Integer::from_str_radix(&text.replacen("0x", "", 1), if text.contains('x') { 16 } else { 10 })
        .ok()
}

pub fn value_of(node: &Node) -> Option<Rational> {
    let head = Some(node.head()).filter(|_| is_number(node))?;
    if let Ok(small) = head.parse::<i64>() {
        Some(small.into())
    } else if let Some(double) = as_double(head) {
        Rational::from_f64(double)
    } else if let Some(quotient) = head.strip_prefix("(/ ") {
        let (top, bottom) = quotient.strip_suffix(')')?.split_once(' ')?;
        Some((integer(top)?, integer(bottom).filter(|own| *own != 0)?).into())
    } else if head.contains('x') {
        let (top, places) = head.split_once("p-").unwrap_or((head, "0"));
        Some(Rational::from(integer(top)?) >> places.parse::<u32>().ok()?)
    } else {
        deltacert_spec::number::parse(head).ok()
    }
}

/// The nearest double.
pub fn float_of(node: &Node) -> Option<f64> {
    is_number(node).then_some(())?;
    as_double(node.head()).or_else(|| Some(Float::with_val(53, value_of(node)?).to_f64()))
}
