//! What wgpu would report to its error handler, as error values.
//!
//! Native back ends answer at once. A browser answers later, so its fault is returned by a later call, and always
//! before a result is read back.

use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Context, Poll, Waker};

use crate::error::{Error, ErrorKind, Result};

trait Answer: Future<Output = Result<()>> + wgpu::WasmNotSend {}

impl<T: Future<Output = Result<()>> + wgpu::WasmNotSend> Answer for T {}

type Awaited = Pin<Box<dyn Answer>>;

/// The answers that are still to come, oldest first.
#[derive(Clone, Default)]
pub(super) struct Faults(Arc<Mutex<VecDeque<Awaited>>>);

impl Faults {
    pub fn watch(device: &wgpu::Device) -> [wgpu::ErrorScopeGuard; 3] {
        use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
        [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter))
    }

    /// Ends a watch, and returns the first fault that is known by now.
    pub fn first(&self, step: &'static str, [outer, middle, inner]: [wgpu::ErrorScopeGuard; 3]) -> Result<()> {
        let (inner, middle, outer) = (inner.pop(), middle.pop(), outer.pop());
        let mut answer = Box::pin(async move {
            inner.await.or(middle.await).or(outer.await).map_or(Ok(()), |fault| Err(failure(step, fault)))
        });
        let context = &mut Context::from_waker(Waker::noop());
        if let Poll::Ready(outcome) = answer.as_mut().poll(context) {
            return outcome;
        }
        let mut awaited = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        awaited.push_back(answer);
        while let Some(Poll::Ready(outcome)) = awaited.front_mut().map(|oldest| oldest.as_mut().poll(context)) {
            awaited.pop_front();
            outcome?;
        }
        Ok(())
    }

    /// Waits for the answers about all calls so far.
    pub async fn settled(&self) -> Result<()> {
        let awaited = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        for answer in awaited {
            answer.await?;
        }
        Ok(())
    }
}

pub(super) fn failure(step: &str, cause: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Gpu, format!("the GPU failed or was lost while {step}: {cause}"))
}
