//! Writes files so that each is either whole and new, or as it was.

use super::Fault;
use deltacert_certs::MAGIC;
use deltacert_checker::system::read_problem;
use deltacert_spec::text::decode;
use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::sync::Mutex;

/// Held while a file is being written, so that an interrupt does not end the program then.
pub static WRITING: Mutex<()> = Mutex::new(());

pub fn fault(path: &Path, cause: impl std::fmt::Display) -> Fault {
    Fault(format!("{}: {cause}", path.display()))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Fails now, not after a long search, if an output cannot be written or would replace the input.
pub fn check_outputs<'p>(
    input: Option<&Path>,
    outputs: impl IntoIterator<Item = &'p Path>,
) -> Result<(), Fault> {
    let mut taken = Vec::from_iter(input.and_then(|input| input.canonicalize().ok()));
    for path in outputs {
        let folder = folder_of(path)
            .canonicalize()
            .map_err(|error| fault(path, format!("its folder cannot be used: {error}")))?;
        let real = path
            .canonicalize()
            .unwrap_or_else(|_| folder.join(path.file_name().unwrap_or_default()));
        if real.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(fault(path, "this is a folder; name a file"));
        } else if taken.contains(&real) && !is_device(&real) {
            return Err(fault(path, "this file is also the input or another output; name another"));
        }
        probe(&real).map_err(|error| fault(path, format!("it cannot be written: {error}")))?;
        taken.push(real);
    }
    Ok(())
}

/// Tries what writing will do first, and leaves no trace. A pipe is not opened, since that could
/// wait.
fn probe(path: &Path) -> io::Result<()> {
    match path.metadata() {
        Ok(metadata) if !metadata.is_file() => Ok(()),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        // The library's own message would name the temporary file.
        _ => {
            temporary().tempfile_in(folder_of(path)).map(drop).map_err(|error| error.kind().into())
        }
    }
}

fn temporary() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".deltacert");
    builder
}

/// Reads a problem or a model: its bytes, and its text.
pub fn read_source(path: &Path) -> Result<(Vec<u8>, String), Fault> {
    let source = read_problem(path)?;
    if source.starts_with(MAGIC) {
        return Err(fault(
            path,
            "this is a certificate, not a problem; give it to `check-cert` or `deltacert report`",
        ));
    }
    let text = decode(&source).map_err(|error| Fault(format!("{}:{error}", path.display())))?;
    Ok((source, text))
}

/// Whether something other than a plain file is there, such as `/dev/null` or a pipe.
fn is_device(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file())
}

pub fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Fault> {
    let fill = |file: &File| {
        let mut output = BufWriter::with_capacity(1 << 16, file);
        contents(&mut output).and_then(|()| output.flush())
    };
    let replace = || {
        if is_device(path) {
            return fill(&File::options().write(true).open(path)?);
        }
        let (_writing, path) = (WRITING.lock(), path.canonicalize().unwrap_or(path.into()));
        let permissions = path
            .metadata()
            .map_or(Permissions::from_mode(0o666), |metadata| metadata.permissions());
        let file = temporary().permissions(permissions).tempfile_in(folder_of(&path))?;
        fill(file.as_file())?;
        file.as_file().sync_all()?;
        file.persist(path).map(drop).map_err(|failure| failure.error)
    };
    replace().map_err(|error| fault(path, error))
}
