//! The records of a certificate in order, and which part of a check each belongs to.

use crate::fault::Rejection;
use deltacert_certs::{Damage, Reader, Record, decode};
use std::io::Read;

/// 2³² over the golden ratio. Its multiples spread any regular pattern of trees evenly.
const GOLDEN_STEP: u32 = 0x9E37_79B9;

/// A reader of records, which knows the part that each tree belongs to.
pub struct Records<R> {
    /// The source of the frames.
    pub reader: Reader<R>,
    /// How many records with steps have been read.
    trees: u32,
}

pub fn damaged(damage: Damage) -> Rejection {
    Rejection::new("certificate", damage)
}

impl<R: Read> Records<R> {
    /// No tree has been read yet.
    pub fn new(reader: Reader<R>) -> Records<R> {
        Records { reader, trees: 0 }
    }

    /// The next record, and its bytes.
    pub fn take(&mut self) -> Result<(Record, Vec<u8>), Rejection> {
        let frame = self.reader.next_frame().map_err(damaged)?;
        let frame =
            frame.ok_or_else(|| Rejection::new("certificate", "it ends before the verdict"))?;
        Ok((decode(&frame).map_err(damaged)?, frame))
    }

    /// The next record, if it is wanted. Otherwise it stays to be read.
    pub fn take_if(&mut self, is_wanted: fn(&Record) -> bool) -> Result<Option<Record>, Rejection> {
        let (record, frame) = self.take()?;
        if is_wanted(&record) {
            return Ok(Some(record));
        }
        self.reader.put_back(frame);
        Ok(None)
    }

    /// Whether the next tree is left to another part than the I-th of N.
    pub fn is_for_others(&self, part: Option<[u32; 2]>) -> bool {
        let turn = u64::from(self.trees.wrapping_mul(GOLDEN_STEP));
        part.is_some_and(|[own, all]| ((turn * u64::from(all)) >> 32) as u32 + 1 != own)
    }

    /// Moves on to the next tree.
    pub fn count_tree(&mut self) {
        self.trees = self.trees.wrapping_add(1);
    }
}
