//! Kinds of record in which a harmless key holds something private: above all, respondents' own words.

/// What becomes of a member's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    /// Masked, whatever it is. A null stays: in a diff it says that an answer was removed, and no more.
    Answer,
    /// Keeps its keys, and each value is an `Answer`.
    Answers,
    /// A link whose query and fragment keep their names and lose their values.
    Link,
    /// As under a key that names a credential.
    Secret,
    /// SQL that keeps its words and loses its literals.
    Statement,
}

/// A record is known in any of three ways. Names match in any case.
pub struct Record {
    /// Every object in an event on one of these target types.
    pub targets: &'static [&'static str],
    /// Every object under one of these keys.
    pub under: &'static [&'static str],
    /// An object that has one of these members.
    pub marks: &'static [Mark],
    /// A `*` at the end of a name stands for anything.
    pub members: &'static [(Treatment, &'static [&'static str])],
}

pub enum Mark {
    Key(&'static str),
    /// A key that holds an SQL statement.
    Sql(&'static str),
}

use Mark::{Key, Sql};
use Treatment::{Answer, Answers, Link, Secret, Statement};

#[rustfmt::skip]
pub const RECORDS: &[Record] = &[
    // A response, which is also what starts a workflow. Answers can be prefilled in its link.
    Record {
        targets: &["response"], under: &["triggerPayload", "trigger_payload"], marks: &[],
        members: &[
            (Answers, &["data", "variables", "contactAttributes"]), (Answer, &["singleUseId"]), (Link, &["url"]),
        ],
    },
    // A feedback record
    Record {
        targets: &["feedbackRecord"], under: &["feedbackRecord", "feedbackRecords"], marks: &[Key("value_text")],
        members: &[
            (Answer, &["value_*", "valueText", "valueNumber", "valueBoolean", "valueDate", "user_identifier"]),
            (Answers, &["metadata"]),
        ],
    },
    // A contact's attribute
    Record {
        targets: &["contact", "contactAttribute"], under: &[], marks: &[Key("attributeKeyId"), Key("attributeKey")],
        members: &[(Answer, &["value", "valueNumber", "valueDate"])],
    },
    // What people show of themselves. Slack has a picture in each size: `image_192`.
    Record {
        targets: &["user", "profile"], under: &["profile"], marks: &[],
        members: &[(Answer, &["bio", "biography", "image_*"])],
    },
    // A session, whose `sid` is its cookie however it looks
    Record { targets: &["session"], under: &["session"], marks: &[], members: &[(Secret, &["sid"])] },
    // A JSON Web Key
    Record {
        targets: &[], under: &[], marks: &[Key("kty")],
        members: &[(Secret, &["d", "p", "q", "dp", "dq", "qi", "k"])],
    },
    // A query, as ORMs and drivers attach it to their errors
    Record {
        targets: &[], under: &[], marks: &[Sql("sql"), Sql("query"), Sql("text")],
        members: &[(Answer, &["params", "parameters", "bindings", "bind", "replacements", "values"])],
    },
    // A driver's error, whose statement has its values written in
    Record {
        targets: &[], under: &[], marks: &[Key("sqlState"), Key("errno"), Key("severity"), Key("original")],
        members: &[(Statement, &["sql"])],
    },
    // What Sequelize says of a value that it refused
    Record { targets: &[], under: &[], marks: &[Key("validatorKey")], members: &[(Answer, &["value", "instance"])] },
];
