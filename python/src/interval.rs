//! Interval arithmetic with outward rounding, for dReal's `Interval`. An empty one has NaN ends.

use inari::Interval;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyfunction]
pub fn image(function: &str, arguments: Vec<(f64, f64)>) -> PyResult<(f64, f64)> {
    let interval = |ends| Interval::try_from(ends).unwrap_or(Interval::EMPTY);
    let result = match (function, &Vec::from_iter(arguments.into_iter().map(interval))[..]) {
        ("+", &[a, b]) => a + b,
        ("-", &[a, b]) => a - b,
        ("*", &[a, b]) => a * b,
        ("/", &[a, b]) => a / b,
        ("^", &[a, b]) if b.is_singleton() && f64::from(b.inf() as i32) == b.inf() => {
            a.powi(b.inf() as i32)
        }
        ("^", &[a, b]) => a.pow(b),
        ("min", &[a, b]) => a.min(b),
        ("max", &[a, b]) => a.max(b),
        ("atan2", &[a, b]) => a.atan2(b),
        ("abs", &[a]) => a.abs(),
        ("sign", &[a]) => a.sign(),
        ("sqrt", &[a]) => a.sqrt(),
        ("exp", &[a]) => a.exp(),
        ("log", &[a]) => a.ln(),
        ("sin", &[a]) => a.sin(),
        ("cos", &[a]) => a.cos(),
        ("tan", &[a]) => a.tan(),
        ("asin", &[a]) => a.asin(),
        ("acos", &[a]) => a.acos(),
        ("atan", &[a]) => a.atan(),
        ("sinh", &[a]) => a.sinh(),
        ("cosh", &[a]) => a.cosh(),
        ("tanh", &[a]) => a.tanh(),
        ("asinh", &[a]) => a.asinh(),
        ("acosh", &[a]) => a.acosh(),
        ("atanh", &[a]) => a.atanh(),
        _ => return Err(PyValueError::new_err(format!("intervals have no function {function}"))),
    };
    // Adding zero turns −0 into 0.
    Ok(if result.is_empty() {
        (f64::NAN, f64::NAN)
    } else {
        (result.inf() + 0.0, result.sup() + 0.0)
    })
}
