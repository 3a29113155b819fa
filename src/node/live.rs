//! The exports that look at the live chain: `queryAuditLog`.

use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;

use super::instance::{recent, settings};
use super::work::{Work, promise};
use crate::error::Error;
use crate::query;

/// Resolves to the page as JSON. `request` is JSON for [`query::Request`].
#[napi]
pub fn query(request: String, sources: String) -> AsyncTask<Work> {
    promise(move || {
        query::run(
            &serde_json::from_str(&request).map_err(|_| Error::internal())?,
            &settings(&sources)?,
            recent(),
        )
    })
}
