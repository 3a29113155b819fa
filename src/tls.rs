//! Which certificates are trusted, and which one we show.
