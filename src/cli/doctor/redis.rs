//! What `doctor` checks of Redis.

use super::checks::{Checks, Grade};
use crate::settings::{RedisSettings, Sources};
use crate::store::inspect::{self, Survey};

impl Checks {
    pub fn redis(&mut self, redis: &RedisSettings, sources: &Sources, retain_bytes: u64) {
        let Some(survey) = self.valid(inspect::survey(redis)) else { return };
        let version =
            survey.version.as_ref().map(|version| format!(" (version {version})")).unwrap_or_default();
        self.add(Grade::Fine, format!("Redis is reachable at {}{version}.", survey.address));
        match (&survey.denied[..], &survey.unwritable) {
            ([], None) => self.add(Grade::Fine, "Redis permits every command that a writer needs."),
            ([], Some(why)) => self.add(Grade::Problem, format!("Redis refuses writes: {why}")),
            (denied, _) => {
                self.add(Grade::Problem, format!("Redis does not permit this user: {}.", denied.join(", ")));
            }
        }
        self.durability(&survey, retain_bytes);
        let Ok(secrets) = sources.secrets() else { return };
        match self.valid(inspect::head(redis, &secrets.keyring())) {
            Some(None) => self.add(Grade::Fine, format!("The chain {:?} has no entry yet.", redis.chain)),
            Some(Some(head)) if head.authentic => {
                self.add(Grade::Fine, format!("The chain {:?} is at seq {}.", redis.chain, head.tip.seq));
            }
            Some(Some(_)) => {
                let message = "The head in Redis was written with another key. If the key was rotated, add the old \
                               one to AUDIT_LOG_PREVIOUS_KEYS; if another deployment shares this Redis, set AUDIT_LOG_CHAIN.";
                self.add(Grade::Warning, message);
            }
            None => {}
        }
    }

    fn durability(&mut self, survey: &Survey, retain_bytes: u64) {
        let (grade, message) = match (survey.append_only, survey.snapshots) {
            (Some(true), _) => (Grade::Fine, "Persistence is on (appendonly)."),
            (_, Some(true)) => (
                Grade::Warning,
                "Persistence is by snapshot only, so a crash rolls the chain back. Set appendonly yes.",
            ),
            (Some(false), Some(false)) => (
                Grade::Warning,
                "Persistence is off, so each restart of Redis starts a new chain. Set appendonly yes.",
            ),
            _ => {
                (Grade::Warning, "Redis does not show that persistence is on. Check that appendonly is yes.")
            }
        };
        self.add(grade, message);
        match survey.eviction_policy.as_deref() {
            Some(policy) if policy.starts_with("allkeys") => self.add(
                Grade::Warning,
                format!("The eviction policy {policy} lets Redis drop the chain's head. Set maxmemory-policy noeviction."),
            ),
            Some(policy) => self.add(Grade::Fine, format!("The eviction policy {policy} keeps the chain's head.")),
            None => self.add(Grade::Warning, "Redis does not show its eviction policy. Check that it is noeviction."),
        }
        if let Some((max, used)) = survey.max_memory.filter(|&max| max > 0).zip(survey.used_memory)
            && max.saturating_sub(used) < retain_bytes
        {
            let free = max.saturating_sub(used) >> 20;
            self.add(
                Grade::Warning,
                format!("Redis has {free} MB free, which is less than AUDIT_LOG_RETAIN_MB."),
            );
        }
    }
}
