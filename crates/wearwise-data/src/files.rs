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

/// The encoding that text without a mark shows by its bytes.
fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let zeros =
        |first| bytes.iter().take(400).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    match bytes.len().min(400) / 4 {
        half if zeros(1) > half => Some(UTF_16LE),
        half if zeros(0) > half => Some(UTF_16BE),
        _ => str::from_utf8(bytes).is_ok().then_some(UTF_8),
    }
}

/// The text with plain line ends, and whether its encoding is only a guess.
pub(crate) fn decode<'a>(
    bytes: &'a [u8],
    given: Option<&'static Encoding>,
) -> Result<(Cow<'a, str>, bool), String> {
    let known =
        Encoding::for_bom(bytes).or_else(|| Some((given.or_else(|| evident_encoding(bytes))?, 0)));
    let (encoding, mark) = known.unwrap_or((WINDOWS_1252, 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]);
    let mut text = text.filter(|text| !text.contains('\0')).ok_or_else(|| {
        let tried = given.map_or("UTF-8, UTF-16 or Windows-1252", |_| encoding.name());
        format!("the file is not text in {tried}")
    })?;
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    Ok((text, known.is_none()))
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
    decode(&bytes, None).map(|(text, _)| text.into_owned()).map_err(unreadable)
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
