//! The `thinplate` command.

fn main() -> std::process::ExitCode {
    silence_drivers();
    thinplate::cli::main()
}

/// Mesa prints complaints about a missing desktop session, which computing does not need.
#[allow(unsafe_code)]
fn silence_drivers() {
    for (name, value) in [("XDG_RUNTIME_DIR", "/nonexistent"), ("EGL_LOG_LEVEL", "fatal")] {
        if cfg!(target_os = "linux") && std::env::var_os(name).is_none_or(|set| set.is_empty()) {
            // SAFETY: this runs first in `main`, so no other thread exists to read the environment.
            unsafe { std::env::set_var(name, value) };
        }
    }
}
