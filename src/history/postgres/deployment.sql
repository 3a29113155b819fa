-- Which deployment stored a row. Writers name theirs for the transaction, as they can on any table.
ALTER TABLE formbricks_audit.entries ADD COLUMN IF NOT EXISTS deployment text;
ALTER TABLE formbricks_audit.entries ALTER COLUMN deployment SET DEFAULT
  nullif(current_setting('formbricks_audit.deployment', true), '');

-- Lets a role that only adds rows write the mark that schema.rs reads. The mark can only move back, to a row.
CREATE OR REPLACE FUNCTION formbricks_audit.mark_whole_since(since bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
  marked bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(7377564011772275060);
  marked := substring(col_description('formbricks_audit.entries'::regclass, 1) from '^Whole since ([0-9]{1,18})$');
  IF marked IS NULL THEN
    since := (SELECT min(time) FROM formbricks_audit.entries WHERE time >= 0);
  END IF;
  IF coalesce(since < marked, true) AND since >= 0 AND EXISTS (SELECT FROM formbricks_audit.entries WHERE time = since) THEN
    EXECUTE format('COMMENT ON COLUMN formbricks_audit.entries.time IS %L', 'Whole since ' || since);
  END IF;
END $body$;
GRANT EXECUTE ON FUNCTION formbricks_audit.mark_whole_since TO PUBLIC;
PERFORM formbricks_audit.mark_whole_since(NULL);
