//! The class behind `exportAuditLog`.

use std::sync::Arc;

use napi::bindgen_prelude::AsyncTask;
use napi_derive::napi;
use parking_lot::Mutex;

use super::instance::recent;
use super::live::settings_to_read;
use super::work::{Work, promise};
use crate::error::Error;
use crate::history::export::stream::{Export, Format, last_words};

/// One export. `lib/read/export.js` opens it, and then makes one call at a time.
#[napi]
pub struct Exporter {
    format: Format,
    export: Arc<Mutex<Option<Export>>>,
}

#[napi]
impl Exporter {
    #[napi(constructor)]
    pub fn new(is_csv: bool, has_words: bool) -> Self {
        let csv = if has_words { Format::CsvWithWords } else { Format::Csv };
        Self { format: if is_csv { csv } else { Format::Jsonl }, export: Arc::default() }
    }

    #[napi]
    pub fn open(&self, filter: String, sources: String) -> AsyncTask<Work> {
        let (format, export) = (self.format, Arc::clone(&self.export));
        promise(move || {
            let filter = serde_json::from_str(&filter).map_err(|_| Error::internal())?;
            *export.lock() = Some(Export::open(format, filter, settings_to_read(&sources)?, recent())?);
            Ok(String::new())
        })
    }

    /// Resolves to the lines of the next piece's entries.
    #[napi]
    pub fn peek(&self) -> AsyncTask<Work> {
        let export = Arc::clone(&self.export);
        promise(move || export.lock().as_mut().ok_or_else(Error::internal)?.peek(recent()))
    }

    /// Resolves to the next piece of the file. `words` is JSON: the further cells of each entry that `peek` gave.
    #[napi]
    pub fn read(&self, words: String) -> AsyncTask<Work> {
        let export = Arc::clone(&self.export);
        promise(move || {
            let words: Vec<_> = serde_json::from_str(&words).map_err(|_| Error::internal())?;
            export.lock().as_mut().ok_or_else(Error::internal)?.next(recent(), &words)
        })
    }

    #[napi]
    pub fn has_ended(&self) -> bool {
        self.export.try_lock().is_some_and(|export| export.as_ref().is_some_and(Export::has_ended))
    }

    /// Lets go of the connection. The next `read` opens another.
    #[napi]
    pub fn rest(&self) -> AsyncTask<Work> {
        let export = Arc::clone(&self.export);
        promise(move || {
            export.lock().iter_mut().for_each(Export::rest);
            Ok(String::new())
        })
    }

    #[napi]
    pub fn last_words(&self) -> String {
        last_words(self.format)
    }
}
