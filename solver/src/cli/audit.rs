//! `deltacert report`, `export` and `import`.

use super::arguments::{Export, Import, Report};
use super::{Fault, REJECTED, SUCCESS, files, terminal};
use crate::report::{html, json};
use deltacert_checker::system::thread_pool;
use deltacert_checker::{Settings, check_stream};
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::path::Path;

/// A private copy of a file, so that what is shown is what was checked, even from a pipe.
fn snapshot(path: &Path) -> Result<File, Fault> {
    let copy = || {
        let (mut original, mut copy) = (File::open(path)?, tempfile::tempfile()?);
        io::copy(&mut original, &mut copy)?;
        copy.rewind().map(|()| copy)
    };
    copy().map_err(|error| files::fault(path, error))
}

pub fn report(Report { certificate: path, output }: &Report) -> Result<u8, Fault> {
    files::check_outputs(Some(path), output.as_deref())?;
    let (mut file, pool, name) = (snapshot(path)?, thread_pool(None), path.to_string_lossy());
    let checked =
        check_stream(BufReader::new(&file), Settings { pool: pool.as_ref(), ..Default::default() });
    let page = match &checked {
        Ok(verified) => file
            .rewind()
            .and_then(|()| html::verified(&name, verified, BufReader::new(&file)))
            .map_err(|error| files::fault(path, error))?,
        Err(rejection) => html::rejected(&name, rejection),
    };
    let Some(output) = output else {
        terminal::say(page.trim_end());
        return Ok(if checked.is_ok() { SUCCESS } else { REJECTED });
    };
    files::write(output, |file| file.write_all(page.as_bytes()))?;
    match checked {
        Ok(verified) => {
            verified.claims().iter().for_each(|claim| terminal::say(&format!("VERIFIED {claim}")))
        }
        Err(rejection) => {
            terminal::say(&format!("REJECTED: {rejection}"));
            return Ok(REJECTED);
        }
    }
    Ok(SUCCESS)
}

pub fn export(Export { certificate: path }: &Export) -> Result<u8, Fault> {
    let mut file = snapshot(path)?;
    // A damaged certificate gives no output at all, so it is read through once first.
    let whole = json::export(BufReader::new(&file), io::sink()).and_then(|()| file.rewind());
    whole.map_err(|error| files::fault(path, error))?;
    terminal::note_written(json::export(
        BufReader::new(&file),
        BufWriter::new(io::stdout().lock()),
    ));
    Ok(SUCCESS)
}

pub fn import(Import { json: path, cert }: &Import) -> Result<u8, Fault> {
    files::check_outputs(Some(path), [cert.as_path()])?;
    let text = std::fs::read(path).map_err(|error| files::fault(path, error))?;
    let certificate = json::import(&text).map_err(|cause| files::fault(path, cause))?;
    files::write(cert, |file| Write::write_all(file, &certificate)).map(|()| SUCCESS)
}
