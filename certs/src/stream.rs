//! The bytes of a certificate: a header, frames that each hold one record, and a checksum.

use crate::proof::Subject;
use bincode::error::DecodeError;
use deltacert_spec::Format;
use deltacert_spec::limits::Limit;
use serde::de::DeserializeOwned;
use sha2::{Digest, Sha256};
use std::error::Error;
use std::io::ErrorKind;
use std::io::{self, Read};

pub const MAGIC: &[u8; 8] = b"\x89DCERT\r\n";

/// Why bytes are not a certificate. The comment on each variant is its message.
#[derive(Debug, displaydoc::Display)]
pub enum Damage {
    /// this is not a deltacert certificate
    NotACertificate,
    /// it has format version {0}, but this release reads versions 1 to 3
    Version(u32),
    /// it is truncated
    Truncated,
    /// a frame is past the limit of {MOST_FRAME_BYTES:?} bytes, or of four times that for a source
    Oversized,
    /// the source does not have the recorded SHA-256
    SourceHash,
    /// it is damaged: the checksum does not match
    Checksum,
    /// there are bytes after its end
    Trailing,
    /// a record is malformed: {0}
    Malformed(String),
    /// it cannot be read: {0}
    Io(io::Error),
}

impl Error for Damage {}

impl From<io::Error> for Damage {
    fn from(error: io::Error) -> Damage {
        if error.kind() == ErrorKind::UnexpectedEof { Damage::Truncated } else { Damage::Io(error) }
    }
}

/// The limit for every frame but the source. A decoded frame takes at most 64 times this.
pub const MOST_FRAME_BYTES: usize = 8 << 20;

pub fn sha256(bytes: &[u8]) -> [u8; 32] {
    Sha256::digest(bytes).into()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn decode<T: DeserializeOwned>(frame: &[u8]) -> Result<T, Damage> {
    match bincode::serde::borrow_decode_from_slice(frame, bincode::config::standard()) {
        Ok((value, length)) if length == frame.len() => Ok(value),
        Ok(_) => Err(Damage::Malformed("it has spare bytes".into())),
        Err(DecodeError::OtherString(cause)) => Err(Damage::Malformed(cause)),
        Err(error) => Err(Damage::Malformed(error.to_string())),
    }
}

/// Reads a certificate in one pass. It is whole only once `next_frame` has returned `None`.
pub struct Reader<R> {
    input: R,
    hash: Sha256,
    finished: bool,
    /// A record that has been put back, to be read again.
    ahead: Option<Vec<u8>>,
}

impl<R: Read> Reader<R> {
    pub fn new(input: R) -> Result<(Subject, Reader<R>), Damage> {
        let mut reader = Reader { input, hash: Sha256::new(), finished: false, ahead: None };
        if reader.array()? != *MAGIC {
            return Err(Damage::NotACertificate);
        }
        let version = u32::from_le_bytes(reader.array()?);
        let format = Format::numbered(version).ok_or(Damage::Version(version))?;
        let language = decode(&reader.frame(MOST_FRAME_BYTES)?)?;
        let source = reader.frame(Limit::SourceBytes.maximum())?;
        if reader.array()? != sha256(&source) {
            return Err(Damage::SourceHash);
        }
        Ok((Subject { format, language, source }, reader))
    }

    fn array<const LENGTH: usize>(&mut self) -> Result<[u8; LENGTH], Damage> {
        let mut bytes = [0; LENGTH];
        self.input.read_exact(&mut bytes)?;
        self.hash.update(bytes);
        Ok(bytes)
    }

    fn frame(&mut self, most: usize) -> Result<Vec<u8>, Damage> {
        let length = u32::from_le_bytes(self.array()?) as usize;
        if length > most {
            return Err(Damage::Oversized);
        }
        let mut contents = vec![0; length];
        self.input.read_exact(&mut contents)?;
        self.hash.update(&contents);
        Ok(contents)
    }

    /// The SHA-256 of all that has been read.
    pub fn sha256(self) -> String {
        hex(&self.hash.finalize())
    }

    /// Makes a frame that has just been read the next one again.
    pub fn put_back(&mut self, frame: Vec<u8>) {
        self.ahead = Some(frame);
    }

    /// The next record, still encoded, or `None` at the end of an undamaged certificate.
    pub fn next_frame(&mut self) -> Result<Option<Vec<u8>>, Damage> {
        if self.finished || self.ahead.is_some() {
            return Ok(self.ahead.take());
        }
        let contents = self.frame(MOST_FRAME_BYTES)?;
        if !contents.is_empty() {
            return Ok(Some(contents));
        }
        let expected: [u8; 32] = self.hash.clone().finalize().into();
        if self.array()? != expected {
            return Err(Damage::Checksum);
        }
        if self.input.read(&mut [0])? > 0 {
            return Err(Damage::Trailing);
        }
        self.finished = true;
        Ok(None)
    }
}
