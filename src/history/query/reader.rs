//! One query's pages, from whichever store the settings name.

use super::from_database::FromDatabase;
use super::from_window::FromWindow;
use super::page::{Cursor, Day, Menus, Page};
use crate::error::{Error, Result};
use crate::format::moment::Period;
use crate::history::filter::{Filter, Request};
use crate::history::postgres::schema::IfAbsent;
use crate::history::postgres::session::Session;
use crate::recent::Recent;
use crate::settings::ChainSettings;
use crate::verify::keyring::Keyring;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Store {
    Database,
    Redis,
    Memory,
}

/// Its methods block. Between them it keeps its connection, but no transaction.
pub struct Reader {
    filter: Filter,
    store: Store,
    source: Source,
}

enum Source {
    Database(Box<FromDatabase>),
    Window(Box<FromWindow>),
}

impl Store {
    pub fn of(settings: &ChainSettings) -> Self {
        match (&settings.database, &settings.redis) {
            (Some(_), _) => Self::Database,
            (None, Some(_)) => Self::Redis,
            (None, None) => Self::Memory,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Database => "database",
            Self::Redis => "redis",
            Self::Memory => "memory",
        }
    }
}

impl Reader {
    pub fn open(request: &Request, settings: &ChainSettings, recent: &Recent) -> Result<Self> {
        Self::reusing(None, request, settings, recent)
    }

    /// Uses `session` if it leads to the right database.
    pub(super) fn reusing(
        session: Option<Session>,
        request: &Request,
        settings: &ChainSettings,
        recent: &Recent,
    ) -> Result<Self> {
        let filter = Filter::new(request, &settings.secrets.keyring())?;
        let foreign = |from| Error::config(format!("cursor is from {from}: start again from the first page"));
        let cursor = request.cursor.as_deref().map(Cursor::parse).transpose()?;
        let source = if let Some(database) = &settings.database {
            let after = match cursor {
                Some(Cursor::Window(..)) => return Err(foreign("before the database was in use")),
                Some(Cursor::Database(rank)) => Some(rank),
                None => None,
            };
            let session = session.filter(|session| session.settings == *database);
            let session = session.map_or_else(|| Session::new(database, IfAbsent::Create), Ok)?;
            Source::Database(Box::new(FromDatabase {
                session,
                keys: Keyring::from_secrets(settings.secrets.all()),
                after,
            }))
        } else {
            let after = match cursor {
                Some(Cursor::Database(_)) => return Err(foreign("the database, which is not in use here")),
                Some(Cursor::Window(chunk, offset)) => Some((chunk, offset)),
                None => None,
            };
            Source::Window(Box::new(FromWindow::open(settings, recent, after)?))
        };
        Ok(Self { filter, store: Store::of(settings), source })
    }

    pub fn store(&self) -> Store {
        self.store
    }

    /// The filter's, with an age such as `7d` made a time.
    pub fn period(&self) -> Period {
        self.filter.period
    }

    /// At most `limit` entries. A page may be short, and still not be the last.
    pub fn next_page(&mut self, limit: usize) -> Result<Page> {
        match &mut self.source {
            Source::Database(source) => source.next_page(&self.filter, limit),
            Source::Window(source) => source.next_page(&self.filter, limit),
        }
    }

    /// The latest time before which a prune has dropped entries.
    pub fn pruned_before(&mut self) -> Result<Option<i64>> {
        match &mut self.source {
            Source::Database(source) => source.pruned_before(),
            Source::Window(_) => Ok(None),
        }
    }

    /// The time of the store's oldest entry, of any organisation.
    pub fn retained_since(&mut self) -> Result<Option<i64>> {
        match &mut self.source {
            Source::Database(source) => source.retained_since(),
            Source::Window(source) => source.retained_since(),
        }
    }

    /// Counts the matches from each of `edges` until the next, and narrows the filter to those days.
    pub(super) fn count(&mut self, edges: &[i64]) -> Result<Vec<Day>> {
        let [first, .., last] = *edges else { return Err(Error::internal()) };
        let Period { since, until } = self.period();
        self.filter.period = Period { since: since.max(first), until: until.min(last - 1) };
        let mut days: Vec<_> = edges.windows(2).map(|day| Day { start: day[0], ..Day::default() }).collect();
        match &mut self.source {
            Source::Database(source) => source.count(&self.filter, edges, &mut days)?,
            Source::Window(source) => source.count(&self.filter, &mut days)?,
        }
        Ok(days)
    }

    /// The filter may have an organisation or accounts, and nothing else.
    pub(super) fn menus(&mut self) -> Result<Menus> {
        match &mut self.source {
            Source::Database(source) => source.menus(&self.filter),
            Source::Window(source) => source.menus(&self.filter),
        }
    }

    pub(super) fn into_session(self) -> Option<Session> {
        if let Source::Database(source) = self.source { Some(source.session) } else { None }
    }
}
