//! Large allocations: refused early when they cannot fit, and quick to fill when they can.

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::error::{Error, ErrorKind, Result};

/// Sums run over pieces of a fixed length, so that they do not depend on the number of threads.
pub(crate) const PIECE: usize = 1 << 14;

/// Fails if `bytes` is more than the system, the container or the process's own limits leave free.
pub(crate) fn require(bytes: f64, job: &str) -> Result<()> {
    // Asking the system costs more than a small job does.
    let of_system = if bytes < 64e6 { f64::INFINITY } else { free_bytes() };
    let of_process = if bytes < 1e6 { f64::INFINITY } else { room_under_limits() };
    if bytes <= of_system.min(of_process) {
        return Ok(());
    }
    let limit = if of_process < of_system { " under this process's limit" } else { "" };
    let [needed, free] = [bytes, of_system.min(of_process)].map(amount);
    Err(Error::new(ErrorKind::TooLarge, format!("{job} needs {needed} of memory, and {free} is free{limit}")))
}

pub(crate) fn amount(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", bytes / 1e6) } else { format!("{:.1} GB", bytes / 1e9) }
}

#[cfg(not(target_family = "wasm"))]
fn free_bytes() -> f64 {
    let Ok(mut system) = sysinfo::System::new() else { return f64::INFINITY };
    system.refresh_memory();
    // A service or a batch job has a control group of its own, within any container's.
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let nothing = sysinfo::ProcessRefreshKind::nothing();
        system.refresh_processes_specifics(sysinfo::ProcessesToUpdate::Some(&[pid]), false, nothing);
        system.process(pid)?.cgroup_limits()
    });
    let groups =
        own.into_iter().chain(system.cgroup_limits()).map(|limits| limits.total_memory.saturating_sub(limits.rss));
    groups.fold(system.available_memory(), u64::min) as f64
}

/// A browser does not say, so this is the largest allocation that 32 bits allow.
#[cfg(target_family = "wasm")]
fn free_bytes() -> f64 {
    isize::MAX as f64
}

/// What `ulimit -v` and `ulimit -d` leave, where Linux tells of them.
///
/// Beyond those an allocation fails and the process aborts, so a share is kept back for all that no job declares.
pub(crate) fn room_under_limits() -> f64 {
    let number = |text: &str, label: &str| text.split_once(label)?.1.split_whitespace().next()?.parse::<f64>().ok();
    let read =
        |name: &str| cfg!(target_os = "linux").then(|| std::fs::read_to_string(format!("/proc/self/{name}")).ok())?;
    let limits = read("limits").unwrap_or_default();
    let room = |(limit, used): (&str, &str)| Some(number(&limits, limit)? - 1024.0 * number(&read("status")?, used)?);
    let rooms = [("Max address space", "VmSize:"), ("Max data size", "VmData:")].into_iter().filter_map(room);
    (0.8 * rooms.fold(f64::INFINITY, f64::min) - 16e6).max(0.0)
}

/// Allocates `rows × width` zeros.
pub(crate) fn zeros<T: Zeroable>(rows: usize, width: usize, job: &str) -> Result<Vec<T>> {
    let bytes = rows as f64 * width as f64 * size_of::<T>() as f64;
    require(bytes, job)?;
    let mut numbers = bytemuck::try_zeroed_vec(rows.saturating_mul(width)).map_err(|()| {
        Error::new(ErrorKind::TooLarge, format!("{job} needs {} of memory, which was refused", amount(bytes)))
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
