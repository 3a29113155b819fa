//! What `doctor` checks of Redis.

use super::checks::{Checks, Grade};
use crate::redis::inspect::{self, Survey};
use crate::redis::rehearsal::{Rehearsal, rehearse};
use crate::settings::{RedisSettings, Sources};

impl Checks {
    pub fn redis(&mut self, redis: &RedisSettings, sources: &Sources, retain_bytes: u64) {
        let Some(survey) = self.valid(inspect::survey(redis)) else { return };
        let version =
            survey.version.as_ref().map(|version| format!(" (version {version})")).unwrap_or_default();
        self.add(Grade::Fine, format!("Redis is reachable at {}{version}.", survey.address));
        if redis.url.skips_verification() {
            let message =
                "REDIS_URL has rejectUnauthorized=false, so anyone on the way to Redis can pose as it.";
            self.add(Grade::Warning, message);
        }
        // With a bad setting, which is reported already, there is no cap to go by.
        let cap = usize::try_from(retain_bytes).ok().filter(|&cap| cap > 0).unwrap_or(usize::MAX >> 16);
        if let Some(rehearsal) = self.valid(rehearse(redis, cap)) {
            self.rehearsal(&rehearsal);
        }
        if survey.unwritten.is_some_and(|bytes| bytes > cap as u64 / 2) {
            let message = "Unwritten lines fill half of AUDIT_LOG_RETAIN_MB, so commits wait. They go once a \
                           process that has their key and a working output logs.";
            self.add(Grade::Problem, message);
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

    fn rehearsal(&mut self, rehearsal: &Rehearsal) {
        match &rehearsal.write_fault {
            None if rehearsal.scratch_forbidden => self.add(
                Grade::Warning,
                "Redis permits a writer's commands, but on no scratch keys, so no commit was tried. Permit ~audit:*.",
            ),
            None => self.add(Grade::Fine, "Redis permits every command that a writer needs: its script ran on a scratch chain."),
            Some(fault) => self.add(Grade::Problem, format!("Redis does not permit logging: {fault}")),
        }
        if let Some(fault) = &rehearsal.read_fault {
            self.add(Grade::Problem, format!("Redis does not permit queries: {fault}"));
        }
        for &command in &rehearsal.lacking {
            let instead = match command {
                "TIME" => "keep a clock between them",
                "INFO" => "notice a restart by its empty script cache",
                _ => "poll for their turns",
            };
            self.add(Grade::Fine, format!("{command} is not available, so writers {instead}."));
        }
        if let Some(pattern) = &rehearsal.left_behind {
            self.add(
                Grade::Warning,
                format!("The scratch keys could not be deleted. Remove {pattern}, and permit DEL."),
            );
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
