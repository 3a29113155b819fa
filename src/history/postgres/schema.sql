-- Version 1. Every column but `line` is made from the line, as row.rs and lookup.rs describe.
-- Users' text never goes into one, so no NUL or long id can make an insert fail.
CREATE TABLE formbricks_audit.entries (
  time bigint NOT NULL,
  seq bigint NOT NULL,
  id bigint NOT NULL,
  previous bigint,
  anchors bigint,
  by_organization bigint,
  by_actor bigint,
  by_impersonator bigint,
  by_target bigint,
  by_action bigint,
  by_type bigint,
  by_action_and_type bigint,
  chain uuid,
  entry_id uuid,
  line text NOT NULL,
  PRIMARY KEY (time, id)
);
CREATE INDEX entries_chain ON formbricks_audit.entries (chain, seq, id, previous);
CREATE INDEX entries_anchors ON formbricks_audit.entries (anchors) WHERE anchors IS NOT NULL;
CREATE INDEX entries_organization ON formbricks_audit.entries (by_organization, time, seq, id);
CREATE INDEX entries_action ON formbricks_audit.entries (by_action, time, seq, id);
CREATE INDEX entries_type ON formbricks_audit.entries (by_type, time, seq, id);
CREATE INDEX entries_action_and_type ON formbricks_audit.entries (by_action_and_type, time, seq, id);
-- The last columns let a second filter pass over a busy actor's or target's rows without reading them.
CREATE INDEX entries_actor ON formbricks_audit.entries
  (by_actor, time, seq, id, by_action, by_type, by_action_and_type);
CREATE INDEX entries_target ON formbricks_audit.entries
  (by_target, time, seq, id, by_actor, by_action, by_action_and_type);
CREATE INDEX entries_impersonator ON formbricks_audit.entries (by_impersonator, time, seq, id)
  WHERE by_impersonator IS NOT NULL;
COMMENT ON TABLE formbricks_audit.entries IS 'formbricks-audit schema 1';
