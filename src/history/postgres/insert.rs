//! Adds rows. One that is there already is passed over, so any insert may be repeated.

use futures_util::future::join3;
use tokio_postgres::types::{ToSql, Type};

use super::connection::{Connection, Fault, Outcome};
use super::row::{Columns, NUMBERS, Row};
use super::schema::TABLE;

/// The bytes of lines in one insert: enough to make a statement's fixed costs vanish.
pub const BATCH_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Inserted<'a> {
    pub added: u64,
    /// The rows that the server would not take, each with its reason.
    pub refused: Vec<(&'a Row, Fault)>,
}

/// A row that the server objects to does not hold the others back.
pub async fn insert<'a>(connection: &Connection, rows: &'a [Row]) -> Outcome<Inserted<'a>> {
    // Two processes may insert the same rows. In one order, they cannot deadlock.
    let mut rows: Vec<&Row> = rows.iter().collect();
    rows.sort_by_key(|row| row.columns.rank);
    let (mut inserted, mut parts) = (Inserted::default(), vec![&rows[..]]);
    while let Some(part) = parts.pop() {
        match (commit_with(connection, part, "").await, part) {
            (Ok(added), _) => inserted.added += added,
            (Err(fault), _) if !fault.is_about_data() => return Err(fault),
            (Err(fault), [row]) => inserted.refused.push((*row, fault)),
            (Err(_), _) => parts.extend(part.rchunks(part.len().div_ceil(2))),
        }
    }
    Ok(inserted)
}

/// Runs the statements in `first` and adds `rows`, as one transaction in one round trip.
pub async fn commit_with(connection: &Connection, rows: &[&Row], first: &str) -> Outcome<u64> {
    let mut numbers: [Vec<Option<i64>>; NUMBERS] = std::array::from_fn(|_| Vec::with_capacity(rows.len()));
    for row in rows {
        numbers.iter_mut().zip(row.columns.numbers()).for_each(|(column, number)| column.push(number));
    }
    let uuids = |pick: fn(&Columns) -> Option<uuid::Uuid>| {
        rows.iter().map(|row| pick(&row.columns).map(|id| id.to_string())).collect::<Vec<_>>()
    };
    let (chains, entry_ids) = (uuids(|columns| columns.chain), uuids(|columns| columns.entry_id));
    let lines: Vec<&str> = rows.iter().map(|row| row.line.as_str()).collect();
    let mut parameters: Vec<(&(dyn ToSql + Sync), Type)> =
        numbers.iter().map(|column| (column as _, Type::INT8_ARRAY)).collect();
    parameters
        .extend([&chains as &(dyn ToSql + Sync), &entry_ids, &lines].map(|texts| (texts, Type::TEXT_ARRAY)));

    let names = Columns::number_names().collect::<Vec<_>>().join(", ");
    // In the select list, `unnest` yields its rows one by one. In `FROM` it would first store them all.
    let unnest = |index: usize| {
        format!(
            "unnest(${index}){}",
            if (NUMBERS + 1..=NUMBERS + 2).contains(&index) { "::uuid" } else { "" }
        )
    };
    let values = (1..=parameters.len()).map(unnest).collect::<Vec<_>>().join(", ");
    let sql = format!(
        "INSERT INTO {TABLE} ({names}, chain, entry_id, line) SELECT {values} ON CONFLICT DO NOTHING"
    );
    let Connection { client, deployment, .. } = connection;
    let rules = connection.ground_rules();
    let begin = format!("BEGIN; {rules}; SET LOCAL formbricks_audit.deployment = '{deployment}'; {first}");
    let exchange = async {
        // After an error, `COMMIT` rolls back.
        let (opened, added, committed) = join3(
            client.batch_execute(&begin),
            client.execute_typed(&sql, &parameters),
            client.batch_execute("COMMIT"),
        )
        .await;
        opened.and(added).and_then(|added| committed.map(|()| added))
    };
    connection.in_time(exchange).await
}
