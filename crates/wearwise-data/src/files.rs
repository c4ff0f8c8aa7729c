use std::borrow::Cow;
use std::io::{self, Read, Write};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::Error;

pub(crate) fn read_bytes(path: &Path, most: u64) -> Result<Vec<u8>, Error> {
    let too_large =
        || io::Error::other(format!("the file is larger than the limit of {} MiB", most >> 20));
    let read = || {
        let file = std::fs::File::open(path)?;
        let length = file.metadata()?.len();
        if length > most {
            return Err(too_large());
        }
        let mut bytes = Vec::with_capacity(length as usize);
        file.take(most + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > most { Err(too_large()) } else { Ok(bytes) }
    };
    read().map_err(|cause| Error::File { path: path.into(), cause })
}

/// Text in any of the usual encodings, with plain line ends.
pub(crate) fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, &'static str> {
    let zeros =
        |first| bytes.iter().take(400).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes.len().min(400) / 4 {
        half if zeros(1) > half => (UTF_16LE, 0),
        half if zeros(0) > half => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let text = text
        .filter(|text| !text.contains('\0'))
        .ok_or("the file is not text in UTF-8, UTF-16 or Windows-1252")?;
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text
    })
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252, and turns its line ends into `\n`.
///
/// # Errors
///
/// If it cannot be read, is no text, or has more than `most_bytes`.
pub fn read_text(path: impl AsRef<Path>, most_bytes: u64) -> Result<String, Error> {
    let bytes = read_bytes(path.as_ref(), most_bytes)?;
    let unreadable =
        |cause| Error::File { path: path.as_ref().into(), cause: io::Error::other(cause) };
    decode(&bytes).map(Cow::into_owned).map_err(unreadable)
}

/// Writes a file so that it holds either its old contents or all of the new.
///
/// # Errors
///
/// If it cannot be written, or the path is a folder or a device.
pub fn write_atomically(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    let write = || {
        // A link is followed, and not replaced.
        let target = path.as_ref().canonicalize().unwrap_or_else(|_| path.as_ref().into());
        let folder =
            target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
        let old = target.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("this is not an ordinary file"));
        }
        folder.metadata()?;
        let create = |path: &Path| std::fs::File::create_new(path);
        let mut file = tempfile::Builder::new().make_in(folder, create)?;
        if let Some(old) = old {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.write_all(contents.as_ref())?;
        file.as_file().sync_all()?;
        file.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|cause| Error::File { path: path.as_ref().into(), cause })
}
