//! Collects the proofs of a run's queries, and makes a certificate of them.

use super::Writer;
use super::log::{Proof, SPOOL_BYTES};
use deltacert_certs::{Language, Reader, Record, Subject};
use std::io::{self, BufReader, BufWriter, Seek, Write};
use tempfile::SpooledTempFile;

/// Proofs in a temporary file. The source is added last, since it may still be arriving.
pub struct Proofs(Writer<BufWriter<SpooledTempFile>>);

impl Proofs {
    pub fn new() -> io::Result<Proofs> {
        let nothing = Subject::new(Language::Smt2, Vec::new());
        Writer::new(BufWriter::new(SpooledTempFile::new(SPOOL_BYTES)), &nothing).map(Proofs)
    }

    pub fn of(proof: &mut Proof) -> io::Result<Proofs> {
        let mut proofs = Proofs::new()?;
        proofs.add(proof).map(|()| proofs)
    }

    pub fn add(&mut self, proof: &mut Proof) -> io::Result<()> {
        proof.write(&mut self.0)
    }

    /// Adds a record that says what the next proofs of a model are about.
    pub fn announce(&mut self, record: &Record) -> io::Result<()> {
        self.0.record(record)
    }

    /// The records, from the first.
    pub fn into_reader(self) -> io::Result<Reader<BufReader<SpooledTempFile>>> {
        let mut file = self.0.finish()?.into_inner()?;
        file.rewind()?;
        Reader::new(BufReader::new(file)).map(|(_, reader)| reader).map_err(io::Error::other)
    }

    pub fn write(self, subject: &Subject, output: impl Write) -> io::Result<()> {
        let (mut reader, mut writer) = (self.into_reader()?, Writer::new(output, subject)?);
        while let Some(frame) = reader.next_frame().map_err(io::Error::other)? {
            writer.frame(&frame)?;
        }
        writer.finish().map(drop)
    }

    pub fn into_bytes(self, subject: &Subject) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.write(subject, &mut bytes).map(|()| bytes)
    }
}
