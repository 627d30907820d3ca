//! The rows of a cross-check, as a table, JSON or CSV.

use super::Status;
use crate::text::inert_cell;
use deltacert_spec::text::printable;
use std::io::{self, Write};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

#[derive(serde::Serialize)]
pub struct Row {
    pub file: String,
    /// Which `check-sat` of the file, from 1.
    pub query: usize,
    pub peer: String,
    pub peer_answer: String,
    pub our_answer: String,
    pub status: Status,
    pub certificate: Option<String>,
    pub note: String,
}

const HEADINGS: [&str; 8] =
    ["file", "query", "peer", "peer_answer", "our_answer", "status", "certificate", "note"];

fn word(status: Status) -> String {
    format!("{status:?}").to_lowercase()
}

impl Row {
    fn cells(&self) -> [String; 8] {
        let Row { file, query, peer, peer_answer, our_answer, status, certificate, note } = self;
        let certificate = certificate.clone().unwrap_or_default();
        [
            file,
            &query.to_string(),
            peer,
            peer_answer,
            our_answer,
            &word(*status),
            &certificate,
            note,
        ]
        .map(String::clone)
    }
}

pub fn write(rows: &[Row], format: Format, mut output: impl Write) -> io::Result<()> {
    match format {
        Format::Json => writeln!(output, "{}", serde_json::to_string_pretty(rows)?),
        Format::Csv => {
            let mut writer = csv::Writer::from_writer(output);
            writer.write_record(HEADINGS)?;
            rows.iter().try_for_each(|row| {
                writer.write_record(row.cells().map(|cell| inert_cell(&cell)))
            })?;
            writer.flush()
        }
        Format::Table => {
            let cells = rows.iter().map(|row| row.cells().map(|cell| printable(&cell)));
            let lines: Vec<[String; 8]> = [HEADINGS.map(|heading| heading.replace('_', " "))]
                .into_iter()
                .chain(cells)
                .collect();
            let width = |column: usize| {
                lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0)
            };
            let widths: [usize; 8] = std::array::from_fn(|column| width(column).min(200));
            for line in &lines {
                let padded: Vec<String> =
                    line.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
                writeln!(output, "{}", padded.join("  ").trim_end())?;
            }
            let count = |status| {
                format!(
                    "{} {}",
                    rows.iter().filter(|row| row.status == status).count(),
                    word(status)
                )
            };
            writeln!(
                output,
                "\n{}",
                [Status::Confirmed, Status::Refuted, Status::Compatible, Status::Undecided]
                    .map(count)
                    .join(", ")
            )
        }
    }
}
