//! The Lua files, joined into one script whose first argument says which of them to run.

const COMMON: &str = include_str!("common.lua");
const ACTIONS: [(&str, &str); 4] = [
    ("commit", include_str!("commit.lua")),
    ("sweep", include_str!("sweep.lua")),
    ("hello", include_str!("hello.lua")),
    ("wake", include_str!("wake.lua")),
];

pub struct Script {
    pub source: String,
    pub sha: String,
}

impl Script {
    /// Each `label` gives a script of its own. Having to load it is how a chain's writers notice a restart
    /// without `INFO`, so nobody else may load it for them.
    pub fn new(label: &str) -> Self {
        let mut lines = vec!["-- formbricks-audit-log: ", label, "\nlocal ok, result = pcall(function()\n"];
        lines.extend(code(COMMON));
        for (name, body) in ACTIONS {
            lines.extend(["if action == '", name, "' then\n"]);
            lines.extend(code(body));
            lines.push("end\n");
        }
        lines.push("end)\nif ok then return result end\nreturn redis.error_reply(tostring(result))\n");
        let source = lines.concat();
        Self { sha: redis::Script::new(&source).get_hash().to_owned(), source }
    }
}

/// Without comments and indentation, which are half of the bytes.
fn code(file: &str) -> impl Iterator<Item = &str> {
    file.split_inclusive('\n').map(str::trim_start).filter(|line| !line.starts_with("--"))
}
