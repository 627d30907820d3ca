//! Changes to any one field of a record, made through its JSON form.

use deltacert_certs::Record;
use serde_json::{Value, json};

/// The JSON pointer of every part of `value`.
pub fn fields(value: &Value) -> Vec<String> {
    let children: Vec<(String, &Value)> = match value {
        Value::Array(items) => {
            items.iter().enumerate().map(|(index, item)| (index.to_string(), item)).collect()
        }
        Value::Object(entries) => entries.iter().map(|(key, item)| (key.clone(), item)).collect(),
        _ => Vec::new(),
    };
    let below = |(key, child)| fields(child).into_iter().map(move |rest| format!("/{key}{rest}"));
    children.into_iter().flat_map(below).chain([String::new()]).collect()
}

/// Values to put in place of `value`. Not all of them fit its type.
pub fn replacements(value: &Value) -> Vec<Value> {
    let mut options = match value {
        Value::Null => vec![json!([0, 0]), json!([1, -1]), json!([1, 0])],
        Value::Bool(truth) => vec![json!(!truth)],
        Value::Number(number) => {
            let n = number.as_i64().unwrap();
            let near = [n + 1, n - 1, -n, n * 2, n / 2, n + n / 512, n - n / 512];
            near.into_iter()
                .chain([0, 6, 40, 1100, -1100, u32::MAX.into()])
                .map(Value::from)
                .collect()
        }
        Value::String(text) => match text.parse::<rug::Rational>() {
            Ok(x) => {
                let step = rug::Rational::from((1, 1000));
                let near = [
                    x.clone() + &step,
                    x.clone() - &step,
                    x.clone() + 1,
                    x.clone() * 2,
                    -x,
                    0.into(),
                ];
                near.iter().map(|x| json!(x.to_string())).collect()
            }
            Err(_) => vec![
                json!("lower"),
                json!("upper"),
                json!("natural"),
                json!("monotone"),
                json!({"taylor": 2}),
                json!({"fitted": 2}),
            ],
        },
        Value::Array(items) if items.is_empty() => vec![json!([[1, -1]]), json!([0])],
        Value::Array(items) => {
            let (last, reversed) = (items.len() - 1, Vec::from_iter(items.iter().rev()));
            let twice = [&items[..], &items[last..]].concat();
            vec![
                json!([]),
                json!(items[1..]),
                json!(items[..last]),
                json!(twice),
                json!(reversed),
                Value::Null,
            ]
        }
        Value::Object(entries) => match Vec::from_iter(entries.values())[..] {
            [inner] => {
                let renamed = ["assertion", "gate", "lemma", "root", "unsat"]
                    .map(|name| json!({name: inner}));
                renamed
                    .into_iter()
                    .chain([json!("natural"), json!({"conflict": inner.get("by")})])
                    .collect()
            }
            _ => vec![Value::Null],
        },
    };
    options.retain(|option| option != value);
    options
}

/// `record` with one field replaced, if that is still a record.
pub fn replace(record: &Value, field: &str, replacement: Value) -> Option<Record> {
    let mut record = record.clone();
    *record.pointer_mut(field)? = replacement;
    serde_json::from_value(record).ok()
}

/// A record that differs from this one in a random field.
pub fn mutate(record: &Record, random: &mut fastrand::Rng) -> Record {
    let value = json!(record);
    let fields = fields(&value);
    loop {
        let field = random.choice(&fields).unwrap();
        let replacement = random.choice(replacements(value.pointer(field).unwrap()));
        if let Some(mutant) =
            replacement.and_then(|replacement| replace(&value, field, replacement))
        {
            return mutant;
        }
    }
}
