//! Runs single queries, and keeps their connections to the database for the next ones.

use parking_lot::Mutex;
use serde_json::json;

use super::reader::Reader;
use crate::error::{Error, Result};
use crate::format::time;
use crate::history::filter::Request;
use crate::history::follow;
use crate::history::postgres::schema::IfAbsent;
use crate::history::postgres::session::Session;
use crate::recent::Recent;
use crate::settings::ChainSettings;

/// It holds no more connections than there were queries at once. Its methods block, and give JSON.
#[derive(Default)]
pub struct Pool(Mutex<Vec<Session>>);

impl Pool {
    pub fn page(&self, request: &Request, settings: &ChainSettings, recent: &Recent) -> Result<String> {
        self.read(request, settings, recent, |reader| {
            let page = reader.next_page(request.limit)?;
            Ok(format!(
                r#"{{"entries":[{}],"nextCursor":{},"retainedSince":{},"failedChecks":{}}}"#,
                String::from_utf8_lossy(&page.lines).trim_end().replace('\n', ","),
                json!(page.next_cursor),
                json!(reader.retained_since()?.map(time::format)),
                page.failed_checks,
            ))
        })
    }

    /// The matches of each day, which lasts from one of `edges` until the next.
    pub fn count(
        &self,
        request: &Request,
        edges: &[i64],
        settings: &ChainSettings,
        recent: &Recent,
    ) -> Result<String> {
        self.read(request, settings, recent, |reader| Ok(json!({ "days": reader.count(edges)? }).to_string()))
    }

    pub fn menus(&self, request: &Request, settings: &ChainSettings, recent: &Recent) -> Result<String> {
        self.read(request, settings, recent, |reader| Ok(json!(reader.menus()?).to_string()))
    }

    pub fn follow(&self, request: &Request, settings: &ChainSettings) -> Result<String> {
        let database = settings.database.as_ref();
        let database =
            database.ok_or_else(|| Error::config("followAuditLog needs AUDIT_LOG_DATABASE_URL"))?;
        let kept = self.0.lock().pop().filter(|session| session.settings == *database);
        let mut session = kept.map_or_else(|| Session::new(database, IfAbsent::Create), Ok)?;
        follow::page(&mut session, request, &settings.secrets).inspect(|_| self.0.lock().push(session))
    }

    /// Closes the connections that are not in use. This one does not block.
    pub fn close(&self) {
        self.0.lock().clear();
    }

    fn read(
        &self,
        request: &Request,
        settings: &ChainSettings,
        recent: &Recent,
        read: impl FnOnce(&mut Reader) -> Result<String>,
    ) -> Result<String> {
        let session = self.0.lock().pop();
        let mut reader = Reader::reusing(session, request, settings, recent)?;
        let answer = read(&mut reader)?;
        self.0.lock().extend(reader.into_session());
        Ok(answer)
    }
}
