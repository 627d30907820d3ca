//! Writes the bytes of a certificate. The checker needs none of this, so it is not trusted.

use deltacert_certs::{Damage, MAGIC, MOST_FRAME_BYTES, Record, Subject, sha256};
use deltacert_spec::limits::Limit;
use serde::Serialize;
use sha2::{Digest, Sha256};
use std::io::{self, Write};

/// The contents of a frame.
pub fn encode(value: &impl Serialize) -> Vec<u8> {
    let encoded = bincode::serde::encode_to_vec(value, bincode::config::standard());
    encoded.expect("every certificate type has an encoding")
}

pub struct Writer<W> {
    output: W,
    hash: Sha256,
}

impl<W: Write> Writer<W> {
    pub fn new(output: W, subject: &Subject) -> io::Result<Writer<W>> {
        let mut writer = Writer { output, hash: Sha256::new() };
        writer.write(MAGIC)?;
        writer.write(&(subject.format as u32).to_le_bytes())?;
        writer.frame(&encode(&subject.language))?;
        writer.framed(&subject.source, Limit::SourceBytes.maximum())?;
        writer.write(&sha256(&subject.source))?;
        Ok(writer)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hash.update(bytes);
        self.output.write_all(bytes)
    }

    /// Writes a record that is already encoded.
    pub fn frame(&mut self, contents: &[u8]) -> io::Result<()> {
        self.framed(contents, MOST_FRAME_BYTES)
    }

    fn framed(&mut self, contents: &[u8], most: usize) -> io::Result<()> {
        if contents.len() > most {
            return Err(io::Error::other(Damage::Oversized));
        }
        self.write(&(contents.len() as u32).to_le_bytes())?;
        self.write(contents)
    }

    pub fn record(&mut self, record: &Record) -> io::Result<()> {
        self.frame(&encode(record))
    }

    pub fn finish(mut self) -> io::Result<W> {
        self.frame(&[])?;
        self.output.write_all(&self.hash.finalize())?;
        self.output.flush().map(|()| self.output)
    }
}
