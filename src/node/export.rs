//! The exports behind `exportAuditLog`.
