//! The hidden folder beside a project's output, which holds what each task has given.
//!
//! A file appears in it whole or not at all, so a task is done if its file is there. The files are in the machine's
//! own byte order and only this version reads them.

use std::fs::{File, TryLockError};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use bytemuck::Pod;

use crate::error::{Error, Result, Warning};
use crate::io::Staged;
use crate::model_file::{Reader, Writer};
use crate::survey::tiling::{Patch, Rect};

const FINGERPRINT: &str = "job";
const LOCK: &str = "lock";

#[derive(Clone)]
pub(super) struct Folder(PathBuf);

/// Arrays and warnings, on their way into a file.
pub(super) struct Packer(Writer);

/// The same, to be taken out in the order that they were put in.
pub(super) struct Unpacker {
    path: PathBuf,
    bytes: Vec<u8>,
    taken: usize,
}

impl Packer {
    pub fn new() -> Self {
        Self(Writer(Vec::new()))
    }

    pub fn array<T: Pod>(mut self, items: &[T]) -> Self {
        self.0.array(bytemuck::cast_slice(items), |&byte: &u8| [byte]);
        self
    }

    pub fn warnings(mut self, warnings: &[Warning]) -> Self {
        self.0.warnings(warnings);
        self
    }
}

impl Unpacker {
    fn next<T>(&mut self, decode: impl FnOnce(&mut Reader) -> Option<T>) -> Result<T> {
        let mut reader = Reader(&self.bytes[self.taken..]);
        let item = decode(&mut reader).ok_or_else(|| Error::of_file("read", &self.path, "it is damaged"))?;
        self.taken = self.bytes.len() - reader.0.len();
        Ok(item)
    }

    pub fn array<T: Pod>(&mut self) -> Result<Vec<T>> {
        self.next(|reader| reader.array(|[byte]| byte).map(|bytes| bytemuck::pod_collect_to_vec(&bytes)))
    }

    pub fn one<T: Pod>(&mut self) -> Result<T> {
        self.next(|reader| bytemuck::try_pod_read_unaligned(&reader.array(|[byte]| byte)?).ok())
    }

    pub fn text(&mut self) -> Result<String> {
        self.next(|reader| reader.text())
    }

    pub fn warnings(&mut self) -> Result<Vec<Warning>> {
        self.next(|reader| reader.warnings(2))
    }
}

impl Folder {
    pub fn beside(output: &Path) -> Self {
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        Self(output.with_file_name(format!(".{name}.thinplate")))
    }

    /// Whether it is that of the job with this fingerprint.
    pub fn is_of(&self, fingerprint: &str) -> bool {
        std::fs::read(self.0.join(FINGERPRINT)).is_ok_and(|own| own == fingerprint.as_bytes())
    }

    /// Makes it the folder of this job, and empties it if it was another's. Others are kept out while the lock lives.
    pub fn claim(&self, fingerprint: &str) -> Result<File> {
        let failed = |cause| Error::of_file("write", &self.0, cause);
        std::fs::create_dir(&self.0).or_else(|cause| if self.0.is_dir() { Ok(()) } else { Err(failed(cause)) })?;
        let lock = File::create(self.0.join(LOCK)).map_err(failed)?;
        // Some shared file systems have no locks, and must do without.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(Error::of_file("write", &self.0, "another job is using it, for the same output"));
        }
        if !self.is_of(fingerprint) {
            drop(std::fs::remove_file(self.0.join(FINGERPRINT)));
            for entry in std::fs::read_dir(&self.0).map_err(failed)? {
                let entry = entry.map_err(failed)?;
                if entry.file_name() != LOCK {
                    std::fs::remove_file(entry.path()).map_err(failed)?;
                }
            }
            self.write(FINGERPRINT, fingerprint.as_bytes())?;
        }
        Ok(lock)
    }

    /// What cannot be removed is only in the way of the disk's space.
    pub fn remove(&self) {
        drop(std::fs::remove_file(self.0.join(FINGERPRINT)));
        drop(std::fs::remove_dir_all(&self.0));
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.join(name).exists()
    }

    pub fn stage(&self, name: &str) -> Result<Staged> {
        Staged::new(self.0.join(name))
    }

    pub fn write<T: Pod>(&self, name: &str, items: &[T]) -> Result<()> {
        Staged::with(self.0.join(name), bytemuck::cast_slice(items))?.commit()
    }

    pub fn pack(&self, name: &str, packer: Packer) -> Result<()> {
        self.write(name, &packer.0.0)
    }

    pub fn unpack(&self, name: &str) -> Result<Unpacker> {
        let path = self.0.join(name);
        let bytes = std::fs::read(&path).map_err(|cause| Error::of_file("read", &path, cause))?;
        Ok(Unpacker { path, bytes, taken: 0 })
    }

    /// So many items from each of some places in a file that is one array.
    pub fn read<T: Pod>(&self, name: &str, starts: impl ExactSizeIterator<Item = u64>, count: usize) -> Result<Vec<T>> {
        let (path, mut items) = (self.0.join(name), bytemuck::zeroed_vec(starts.len() * count));
        let read = |mut file: File| {
            starts.zip(items.chunks_mut(count)).try_for_each(|(start, items): (u64, &mut [T])| {
                file.seek(SeekFrom::Start(start * size_of::<T>() as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(items))
            })
        };
        File::open(&path).and_then(read).map_err(|cause| Error::of_file("read", &path, cause))?;
        Ok(items)
    }

    /// A `part` of a file that has an item for each node of `all`.
    pub fn window<T: Pod>(&self, name: &str, all: &Rect, part: &Rect) -> Result<Vec<T>> {
        self.read(name, part.along(1).map(|y| all.index([part.start[0], y]) as u64), part.size()[0])
    }

    pub fn patch(&self, name: &str, all: &Rect, part: Rect) -> Result<Patch> {
        Ok(Patch { heights: self.window(name, all, &part)?, rect: part })
    }
}
