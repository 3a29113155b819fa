-- The order in which rows were stored, for history/follow. It is all the server's work, so it holds for
-- writers that know nothing of it. The functions run as their owner, so the app needs no further grant.
CREATE SEQUENCE IF NOT EXISTS formbricks_audit.arrivals;

-- Gives this transaction its number, which all its rows share. Numbers follow the clock, in microseconds, so a
-- server that was restored or promoted does not give out again those that its predecessor used.
CREATE OR REPLACE FUNCTION formbricks_audit.arrive() RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
  drawn bigint;
BEGIN
  -- Until it ends, this lock shows horizon() a number that is below this transaction's. 1002 marks it as ours.
  PERFORM pg_advisory_xact_lock_shared((1002::bigint << 53) + last_value) FROM formbricks_audit.arrivals;
  BEGIN
    -- One transaction draws at a time. Rolling this block back frees the lock, and a sequence is not rolled back.
    PERFORM pg_advisory_xact_lock(7377564011772275061);
    SELECT setval('formbricks_audit.arrivals',
      greatest(last_value + 1, (extract(epoch FROM clock_timestamp()) * 1000000)::bigint))
    INTO drawn FROM formbricks_audit.arrivals;
    RAISE SQLSTATE 'FB001';
  EXCEPTION WHEN SQLSTATE 'FB001' THEN
  END;
  -- A writer that vanishes before it commits must not hold the horizon back for ever.
  IF current_setting('idle_in_transaction_session_timeout') = '0' THEN
    PERFORM set_config('idle_in_transaction_session_timeout', '2min', true);
  END IF;
  PERFORM set_config('formbricks_audit.arrival', drawn::text, true);
  RETURN drawn;
END $body$;

-- Every transaction with a number up to this has ended, so no row will appear at or below it.
CREATE OR REPLACE FUNCTION formbricks_audit.horizon() RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
  -- Read first: whoever has drawn a number by now took its lock before that.
  drawn bigint := (SELECT last_value FROM formbricks_audit.arrivals);
BEGIN
  RETURN (
    SELECT least(drawn, min(key & ((1::bigint << 53) - 1)))
    FROM pg_locks, LATERAL (SELECT (classid::bigint << 32) | objid::bigint) held (key)
    WHERE locktype = 'advisory' AND objsubid = 1 AND mode = 'ShareLock' AND key >> 53 = 1002
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database()));
END $body$;

-- For each deletion and organisation, the last place in the order of arrival that it took a row from.
CREATE TABLE IF NOT EXISTS formbricks_audit.removals (
  by_organization bigint,
  number bigint,
  through bigint[] NOT NULL,
  PRIMARY KEY (by_organization, number)
);

CREATE OR REPLACE FUNCTION formbricks_audit.note_removal() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
DECLARE
  drawn bigint;
BEGIN
  -- Deletions commit in the order of their numbers. Readers do not wait for this lock.
  LOCK formbricks_audit.removals IN EXCLUSIVE MODE;
  SELECT greatest(max(number) + 1, (extract(epoch FROM clock_timestamp()) * 1000000)::bigint)
  INTO drawn FROM formbricks_audit.removals;
  WITH noted AS (
    INSERT INTO formbricks_audit.removals
    SELECT by_organization, drawn, max(ARRAY[arrival, time, seq, id]) FROM gone
    WHERE by_organization IS NOT NULL GROUP BY by_organization RETURNING *)
  -- An earlier note that reaches no further has nothing to add.
  DELETE FROM formbricks_audit.removals earlier USING noted
  WHERE earlier.by_organization = noted.by_organization AND earlier.through <= noted.through;
  RETURN NULL;
END $body$;

CREATE OR REPLACE FUNCTION formbricks_audit.removals_of(bigint[]) RETURNS SETOF formbricks_audit.removals
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp
AS 'SELECT * FROM formbricks_audit.removals WHERE by_organization = ANY ($1)';

GRANT EXECUTE ON FUNCTION formbricks_audit.arrive, formbricks_audit.horizon, formbricks_audit.removals_of TO PUBLIC;
-- A role that could dump the schema before still can.
GRANT SELECT ON formbricks_audit.arrivals, formbricks_audit.removals TO PUBLIC;

-- The rows that are there already get 0, which does not rewrite the table.
ALTER TABLE formbricks_audit.entries ADD COLUMN IF NOT EXISTS arrival bigint NOT NULL DEFAULT 0;
ALTER TABLE formbricks_audit.entries ALTER COLUMN arrival SET DEFAULT
  coalesce(nullif(current_setting('formbricks_audit.arrival', true), '')::bigint, formbricks_audit.arrive());
DROP TRIGGER IF EXISTS note_removal ON formbricks_audit.entries;
CREATE TRIGGER note_removal AFTER DELETE ON formbricks_audit.entries REFERENCING OLD TABLE AS gone
  FOR EACH STATEMENT EXECUTE FUNCTION formbricks_audit.note_removal();
