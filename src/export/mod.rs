//! One organisation's entries as a file.
