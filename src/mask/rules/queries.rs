//! How databases, drivers and ORMs repeat a query's values in their messages.

pub struct Echo {
    /// How the message begins, at the start of a word.
    pub starts: &'static [&'static str],
    /// A pattern for what comes between that and the values. It may repeat nothing without a bound.
    pub lead: &'static str,
    pub values: Values,
}

pub enum Values {
    /// All up to the last of these, or else to the end of the text: a value may itself hold one.
    Until(&'static [&'static str]),
    /// A number, if this comes next.
    Before(&'static str),
    /// The literals in an SQL statement.
    Sql,
    /// The same, and all that follows this.
    SqlThen(&'static str),
    /// The literals, if the database's message follows the statement after ` - `.
    SqlBeforeMessage,
    /// The literals in a JavaScript object.
    Arguments,
}

use Values::{Arguments, Before, Sql, SqlBeforeMessage, SqlThen, Until};

const fn echo(starts: &'static [&'static str], lead: &'static str, values: Values) -> Echo {
    Echo { starts, lead, values }
}

/// What tells a statement from a sentence that begins with the same word.
pub const STATEMENT: &str = r#"(?i)\s{0,16}(?:insert\s(?:ignore\s)?into\s{1,8}\S{1,200}\s{0,8}(?:\(|values|set\s)|update\s{1,8}\S{1,200}\s(?:as\s\S{1,64}\s)?\s{0,16}set\s|(?:select|delete)\s{1,16}(?:distinct\s|from\s)?(?:[*"`\[]|\w{1,64}[(.,]|\w{1,64}\s{1,16}(?:from\s{1,8}\S{1,200}\s{1,16})?where\s)|with\s\S{1,64}\sas\s\()"#;

#[rustfmt::skip]
pub const ECHOES: &[Echo] = &[
    // Drizzle
    echo(&["Failed query: "], "", SqlThen("params: ")),
    // Drizzle's, Prisma's and TypeORM's logs, and PostgreSQL's own
    echo(&["params: ", "Params: ", "PARAMETERS: "], r"\[", Until(&["]"])),
    echo(&["parameters: $", "Parameters: $", "parameter $"], r"\d{1,5} = '", Until(&["'"])),
    // Prisma
    echo(&["Invalid `"], r"[^`]{1,200}` invocation", Arguments),
    // Sequelize
    echo(&["Executing (", "Executed ("], r"[\w-]{1,40}\): ", Sql),
    // Knex
    echo(&["insert ", "update ", "select ", "delete ", "with ", "INSERT ", "UPDATE ", "SELECT ", "DELETE ", "WITH "],
        "", SqlBeforeMessage),
    // PostgreSQL
    echo(&["Key ("], r"[^=]{1,400}\)=\(", Until(&[") already exists", ") is not present", ") is still referenced", ") is duplicated", ")."])),
    echo(&["Failing row contains ("], "", Until(&[")"])),
    echo(&["invalid input syntax for ", "invalid input value for "], r#"[^:]{1,140}: ""#, Until(&["\""])),
    echo(&["malformed "], r#"\w{1,16} literal: ""#, Until(&["\""])),
    echo(&["value out of range: \""], "", Until(&["\""])),
    echo(&["value \""], "", Before("\" is out of range for type")),
    // MySQL, SQL Server and MongoDB
    echo(&["Duplicate entry '"], "", Until(&["' for key"])),
    echo(&["Incorrect "], r"\w{1,16} value: '", Until(&["' for column", "'"])),
    echo(&["duplicate key value is ("], "", Until(&[")"])),
    echo(&["dup key: { "], r"[\w.]{0,128}: ", Until(&[" }"])),
];
