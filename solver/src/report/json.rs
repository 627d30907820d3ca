//! A whole certificate as JSON, and back. `spec/format.md` describes the form.

use crate::proof::Writer;
use deltacert_certs::{Damage, Language, Reader, Record, Subject, decode, hex, sha256};
use deltacert_spec::Format;
use serde::Deserialize;
use serde_json::json;
use std::io::{self, Read, Write};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document {
    version: u32,
    language: Language,
    source: String,
    /// The source's bytes, where it is not UTF-8.
    source_hex: Option<String>,
    /// Written for readers. It is computed anew.
    #[serde(rename = "source_sha256")]
    _hash: Option<String>,
    records: Vec<Record>,
}

/// The source as a string: its bytes if they are UTF-8, and otherwise its decoded text.
fn source_text(source: &[u8]) -> String {
    let decoded = || {
        deltacert_spec::text::decode(source)
            .unwrap_or_else(|_| String::from_utf8_lossy(source).into())
    };
    String::from_utf8(source.to_vec())
        .ok()
        .filter(|text| !text.contains('\0'))
        .unwrap_or_else(decoded)
}

/// Writes one record to a line, and holds just one in memory.
pub fn export(certificate: impl Read, mut output: impl Write) -> io::Result<()> {
    let (Subject { format, language, source }, mut reader) =
        Reader::new(certificate).map_err(io::Error::other)?;
    let (version, text) = (format as u32, source_text(&source));
    writeln!(
        output,
        "{{\"version\": {version},\n\"language\": {},\n\"source\": {},",
        json!(language),
        json!(text)
    )?;
    if text.as_bytes() != source {
        writeln!(output, "\"source_hex\": \"{}\",", hex(&source))?;
    }
    write!(output, "\"source_sha256\": \"{}\",\n\"records\": [", hex(&sha256(&source)))?;
    let mut separator = "";
    while let Some(frame) = reader.next_frame().map_err(io::Error::other)? {
        writeln!(output, "{}", std::mem::replace(&mut separator, ","))?;
        serde_json::to_writer(&mut output, &decode::<Record>(&frame).map_err(io::Error::other)?)?;
    }
    writeln!(output, "\n]}}").and_then(|()| output.flush())
}

fn unhex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let (pairs, odd) = text.as_bytes().as_chunks::<2>();
    pairs
        .iter()
        .map(|&[high, low]| Some((16 * digit(high)? + digit(low)?) as u8))
        .collect::<Option<_>>()
        .filter(|_| odd.is_empty())
}

/// Packs JSON as a certificate, whether or not its steps are valid.
pub fn import(json: &[u8]) -> Result<Vec<u8>, String> {
    let json = json.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(json);
    let Document { version, language, source: text, source_hex, records, .. } =
        serde_json::from_slice(json).map_err(|error| error.to_string())?;
    let format = Format::numbered(version).ok_or_else(|| Damage::Version(version).to_string())?;
    let source = match source_hex {
        Some(digits) => unhex(&digits).filter(|bytes| source_text(bytes) == text).ok_or(
            "`source_hex` is not the bytes of `source`; remove it to use `source` as UTF-8",
        )?,
        None => text.into_bytes(),
    };
    let pack = || {
        let mut writer = Writer::new(Vec::new(), &Subject { format, language, source })?;
        records.iter().try_for_each(|record| writer.record(record))?;
        writer.finish()
    };
    pack().map_err(|error| error.to_string())
}
