//! Outputs that appear whole or not at all.

use super::{has_extension, stable_hash};
use crate::error::usage;
use crate::platform::{self, is_held};
use anyhow::{Context, Result, ensure};
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::{NamedTempFile, TempPath};

const PREFIX: &str = ".kaltrack-";
const SUFFIX: &str = ".part";
/// On trajectories, higher levels take several times as long to save a few per cent.
const GZIP_LEVEL: u32 = 4;

/// A file being written under a temporary name beside its place. Dropping it leaves nothing behind.
pub(crate) struct Destination {
    given: PathBuf,
    resolved: PathBuf,
    /// None for a device or a pipe, which is written directly: a rename would replace it.
    draft: Option<NamedTempFile>,
}

impl Destination {
    /// Proves that the place can be written, before any work is done for it.
    pub fn claim(path: &Path) -> Result<Self> {
        ensure!(!path.is_dir(), "cannot write {}: it is a folder; give a file name", path.display());
        if path.exists() && !path.is_file() {
            return Ok(Self { given: path.into(), resolved: path.into(), draft: None });
        }
        let resolved = resolve(path);
        let folder = resolved.parent().unwrap_or(Path::new("."));
        ensure!(folder.is_dir(), "cannot write {}: there is no folder {}; create it", path.display(), folder.display());
        if let Err(error) = fs::symlink_metadata(&resolved) {
            ensure!(error.kind() == std::io::ErrorKind::NotFound, "cannot write {}: {error}", path.display());
        }
        let earlier = fs::metadata(&resolved).ok().map(|metadata| metadata.permissions());
        ensure!(
            !earlier.as_ref().is_some_and(fs::Permissions::readonly),
            "cannot write {}: it is read-only; choose another name",
            path.display()
        );
        remove_abandoned([path.into()]);
        let draft =
            platform::draft_builder().prefix(&draft_prefix(&resolved)).suffix(SUFFIX).tempfile_in(folder).map_err(
                |error| anyhow::anyhow!("cannot write {}: {}; choose another folder", path.display(), error.kind()),
            )?;
        // A private file stays private. Some file systems have no permissions to keep.
        let _ = earlier.map(|permissions| draft.as_file().set_permissions(permissions));
        // This is how a later run tells an abandoned draft from a live one.
        platform::hold(draft.as_file());
        Ok(Self { given: path.into(), resolved, draft: Some(draft) })
    }

    /// Writes a file of our own that can be made again: whole or not at all, but without waiting for the disk.
    pub fn quickly(path: &Path, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let attempt = || -> Result<()> {
            let mut out =
                BufWriter::new(platform::draft_builder().suffix(SUFFIX).tempfile_in(path.parent().unwrap_or(path))?);
            content(&mut out)?;
            Ok(out.into_inner().map_err(|error| error.into_error())?.persist(path).map(drop)?)
        };
        attempt().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn name(&self) -> &Path {
        &self.given
    }

    /// Where another program should write.
    pub fn draft_path(&self) -> &Path {
        self.draft.as_ref().map_or(&self.resolved, NamedTempFile::path)
    }

    /// A second name for the draft, for a writer that picks its format by the extension.
    pub fn alias(&self, extension: &str) -> Result<TempPath> {
        let name = self.draft_path().with_extension(format!("{}.{extension}", &SUFFIX[1..]));
        platform::add_name(self.draft_path(), &name)?;
        Ok(TempPath::try_from_path(name)?)
    }

    pub fn is_compressed(&self) -> bool {
        has_extension(&self.given, &["gz"])
    }

    /// Compresses the content if the name ends in `.gz`.
    pub fn write(&self, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let buffered = |file: &mut dyn Write| -> Result<()> {
            let mut out = BufWriter::with_capacity(1 << 16, file);
            content(&mut out)?;
            Ok(out.flush()?)
        };
        let attempt = || -> Result<()> {
            let mut file = File::create(self.draft_path())?;
            if !self.is_compressed() {
                return buffered(&mut file);
            }
            let mut gzip = flate2::write::GzEncoder::new(file, flate2::Compression::new(GZIP_LEVEL));
            buffered(&mut gzip)?;
            Ok(gzip.try_finish()?)
        };
        attempt().with_context(|| format!("cannot write {}", self.given.display()))
    }

    /// Puts the finished file in its place.
    pub fn commit(self) -> Result<()> {
        let Some(draft) = self.draft else { return Ok(()) };
        let attempt = || -> std::io::Result<()> {
            draft.as_file().sync_all()?;
            draft.persist(&self.resolved)?;
            Ok(())
        };
        attempt().with_context(|| format!("cannot write {}", self.given.display()))
    }

    pub fn save(self, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        self.write(content)?;
        self.commit()
    }
}

/// The absolute path with links followed, also for a file that does not exist yet.
fn resolve(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    let in_real_folder = || Some(absolute.parent()?.canonicalize().ok()?.join(absolute.file_name()?));
    absolute.canonicalize().ok().or_else(in_real_folder).unwrap_or(absolute)
}

/// Refuses an output that is one of the run's other files, under any name.
pub(crate) fn refuse_to_replace<'a>(output: &Path, others: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    let resolved = resolve(output);
    for other in others {
        let both_files = output.is_file() && other.is_file();
        let same = resolved == resolve(other) || both_files && same_file::is_same_file(output, other).unwrap_or(false);
        let is_device = output.exists() && !output.is_file();
        ensure!(
            !same || is_device,
            usage!("writing {} would replace {}; choose another name", output.display(), other.display())
        );
    }
    Ok(())
}

fn draft_prefix(resolved: &Path) -> String {
    format!("{PREFIX}{}-", stable_hash(resolved.file_name().unwrap_or_default().as_encoded_bytes()))
}

/// Removes the drafts of these outputs whose writers have died. Other drafts may be another machine's.
pub(crate) fn remove_abandoned(outputs: impl IntoIterator<Item = PathBuf>) {
    let mut prefixes: BTreeMap<PathBuf, BTreeSet<String>> = BTreeMap::new();
    for output in outputs.into_iter().map(|output| resolve(&output)) {
        prefixes.entry(output.parent().unwrap_or(&output).into()).or_default().insert(draft_prefix(&output));
    }
    for (folder, prefixes) in &prefixes {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if name.rfind('-').is_some_and(|end| prefixes.contains(&name[..=end])) && !is_held(&entry.path()) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}
