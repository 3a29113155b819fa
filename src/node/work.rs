//! Blocking work, done on Node's thread pool.

use napi::bindgen_prelude::AsyncTask;
use napi::{Env, JsError, Task};
use napi_derive::napi;

use crate::error::{Code, Error, Result, contain};

pub struct Work(Option<Box<dyn FnOnce() -> Result<String> + Send>>);

/// A promise of what `work` returns.
pub fn promise(work: impl FnOnce() -> Result<String> + Send + 'static) -> AsyncTask<Work> {
    AsyncTask::new(Work(Some(Box::new(work))))
}

#[napi]
impl Task for Work {
    type Output = Result<String>;
    type JsValue = String;

    fn compute(&mut self) -> napi::Result<Self::Output> {
        Ok(self.0.take().ok_or_else(Error::internal).and_then(contain))
    }

    fn resolve(&mut self, env: Env, output: Self::Output) -> napi::Result<String> {
        // Only an error that is already a JavaScript value keeps our code on its way to the promise.
        output.map_err(|error| JsError::from(napi::Error::<Code>::from(error)).into_unknown(env).into())
    }
}
