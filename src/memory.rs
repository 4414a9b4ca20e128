//! Large allocations: refused early when they cannot fit, and quick to fill when they can.

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::error::{Error, ErrorKind, Result};

/// Sums run over pieces of a fixed length, so that they do not depend on the number of threads.
pub(crate) const PIECE: usize = 1 << 14;

/// Fails if `bytes` is more than the system or the container has free.
pub(crate) fn require(bytes: f64, job: &str) -> Result<()> {
    // Asking the system costs more than a small job does.
    if bytes < 256e6 {
        return Ok(());
    }
    let free = free_bytes() as f64;
    if bytes <= free {
        return Ok(());
    }
    let text = format!("{job} needs {:.1} GB of memory, and {:.1} GB is free", bytes / 1e9, free / 1e9);
    Err(Error::new(ErrorKind::TooLarge, text))
}

#[cfg(not(target_family = "wasm"))]
fn free_bytes() -> u64 {
    let Ok(mut system) = sysinfo::System::new() else { return u64::MAX };
    system.refresh_memory();
    let container = system.cgroup_limits().map_or(u64::MAX, |limits| limits.total_memory.saturating_sub(limits.rss));
    system.available_memory().min(container)
}

/// A browser does not say, so this is the largest allocation that 32 bits allow.
#[cfg(target_family = "wasm")]
fn free_bytes() -> u64 {
    isize::MAX as u64
}

/// Allocates `rows × width` zeros.
pub(crate) fn zeros<T: Zeroable>(rows: usize, width: usize, job: &str) -> Result<Vec<T>> {
    let bytes = rows as f64 * width as f64 * size_of::<T>() as f64;
    require(bytes, job)?;
    let mut numbers = bytemuck::try_zeroed_vec(rows.saturating_mul(width)).map_err(|()| {
        Error::new(ErrorKind::TooLarge, format!("{job} needs {:.1} GB of memory, which was refused", bytes / 1e9))
    })?;
    prefer_huge_pages(&mut numbers);
    Ok(numbers)
}

/// Allocates `count` zeros, for a job that has already [required](require) its memory.
pub(crate) fn scratch<T: Zeroable>(count: usize) -> Vec<T> {
    let mut numbers = bytemuck::zeroed_vec(count);
    prefer_huge_pages(&mut numbers);
    numbers
}

/// Like [`scratch`], for items that the allocator cannot hand out zeroed.
pub(crate) fn filled<T: Clone + Send>(count: usize, item: T) -> Vec<T> {
    let mut items = Vec::with_capacity(count);
    prefer_huge_pages(items.spare_capacity_mut());
    items.par_extend(rayon::iter::repeat_n(item, count).with_min_len(1024));
    items
}

/// The items from `0` to `count`, made on all threads if they are many.
pub(crate) fn tabulate<T: Zeroable + Send>(count: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut items = scratch(count);
    items.par_chunks_mut(PIECE).enumerate().for_each(|(piece, items)| {
        (piece * PIECE..).zip(items).for_each(|(index, own)| *own = item(index));
    });
    items
}

/// Makes room for `count` more items, if the allocator has it.
#[cfg(feature = "io")]
pub(crate) fn reserve<T>(items: &mut Vec<T>, count: usize) {
    if items.try_reserve_exact(count).is_ok() {
        prefer_huge_pages(items.spare_capacity_mut());
    }
}

/// Asks for the cache line of `numbers[index]`, which need not exist.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(numbers: &[T], index: usize) {
    let address = numbers.as_ptr().wrapping_add(index);
    // SAFETY: every x86-64 processor has SSE, and a prefetch reads nothing and cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Faulting in small pages takes longer than evaluating a grid into them: see docs/performance.md.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_huge_pages<T>(numbers: &mut [T]) {
    const HUGE_PAGE: usize = 2 << 20;
    let start = numbers.as_mut_ptr().cast::<u8>();
    let skip = start.align_offset(HUGE_PAGE);
    let length = size_of_val(numbers).saturating_sub(skip) / HUGE_PAGE * HUGE_PAGE;
    if length > 0 {
        // SAFETY: the range is page-aligned and lies inside `numbers`, which is borrowed
        // exclusively. This advice changes no contents, and a refusal is harmless.
        unsafe { libc::madvise(start.add(skip).cast(), length, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_huge_pages<T>(_: &mut [T]) {}
