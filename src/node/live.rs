//! The exports that read the live history: `queryAuditLog`, `followAuditLog`, and what the page's chart and menus show.

use std::sync::Arc;

use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;

use super::guard::guard;
use super::instance::{ENGINE, recent, settings};
use super::work::{Work, promise};
use crate::error::{Code, Error, Result};
use crate::history::filter::Request;
use crate::history::query::{Pool, Store};
use crate::settings::ChainSettings;

/// One thread's queries. Each `request` is JSON for [`Request`], and each promise resolves to JSON.
#[napi]
#[derive(Default)]
pub struct Queries(Arc<Pool>);

#[napi]
impl Queries {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    #[napi]
    pub fn page(&self, request: String, sources: String) -> AsyncTask<Work> {
        let pool = Arc::clone(&self.0);
        promise(move || pool.page(&read(&request)?, &settings_to_read(&sources)?, recent()))
    }

    #[napi]
    pub fn count(&self, request: String, edges: Vec<i64>, sources: String) -> AsyncTask<Work> {
        let pool = Arc::clone(&self.0);
        promise(move || pool.count(&read(&request)?, &edges, &settings_to_read(&sources)?, recent()))
    }

    #[napi]
    pub fn menus(&self, request: String, sources: String) -> AsyncTask<Work> {
        let pool = Arc::clone(&self.0);
        promise(move || pool.menus(&read(&request)?, &settings_to_read(&sources)?, recent()))
    }

    #[napi]
    pub fn follow(&self, request: String, sources: String) -> AsyncTask<Work> {
        let pool = Arc::clone(&self.0);
        promise(move || pool.follow(&read(&request)?, &settings_to_read(&sources)?))
    }

    /// Closes the connections that were kept.
    #[napi]
    pub fn close(&self) -> napi::Result<(), Code> {
        guard(|| {
            self.0.close();
            Ok(())
        })
    }
}

#[napi(ts_return_type = r#""memory" | "redis" | "database""#)]
pub fn store_name(sources: String) -> napi::Result<&'static str, Code> {
    guard(|| Ok(Store::of(&settings(&sources)?).name()))
}

/// For each e-mail address, all that it may have been logged as, under any of the keys.
#[napi]
pub fn stand_ins(addresses: Vec<String>, sources: String) -> AsyncTask<Work> {
    promise(move || {
        let keyring = settings(&sources)?.secrets.keyring();
        let all = |address: &String| keyring.iter().flat_map(|keys| keys.stand_ins(address)).collect();
        Ok(serde_json::json!(addresses.iter().map(all).collect::<Vec<Vec<_>>>()).to_string())
    })
}

/// Blocks for a moment if this process has entries on their way to the database, so that the read finds them.
pub(super) fn settings_to_read(sources: &str) -> Result<ChainSettings> {
    settings(sources).inspect(|_| ENGINE.copier.await_own_rows())
}

fn read(request: &str) -> Result<Request> {
    serde_json::from_str(request).map_err(|_| Error::internal())
}
