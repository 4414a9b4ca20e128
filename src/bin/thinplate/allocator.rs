//! Ends the command in good order when the system refuses memory. Rust would abort, and leave temporary files.
//!
//! Jobs check their large needs beforehand. This is for the rest.

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

struct Orderly;

#[global_allocator]
static ALLOCATOR: Orderly = Orderly;

fn granted(memory: *mut u8, size: usize) -> *mut u8 {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if !memory.is_null() {
        return memory;
    }
    if IS_ENDING.swap(true, Ordering::SeqCst) {
        // Another thread is ending the process.
        std::thread::sleep(std::time::Duration::from_secs(1));
    } else {
        thinplate::io::Staged::abandon_without_waiting();
        // A progress bar is left where it is, as moving it would need memory.
        let text = "error: out of memory: the system or this process's limit refused a further";
        let _ = writeln!(std::io::stderr(), "{text} {size} bytes");
    }
    std::process::exit(1)
}

// SAFETY: each call passes its arguments on to the system's allocator, and either returns that one's memory or ends
// the process. Nothing here unwinds.
#[allow(unsafe_code)]
unsafe impl GlobalAlloc for Orderly {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        granted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        granted(unsafe { System.realloc(memory, layout, size) }, size)
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}
