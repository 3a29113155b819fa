// Four made-up weeks in the life of the example's first organisation. examples/nextjs/lib/directory.json names its ids.

/** @typedef {{ time: number, event: import("../index.js").AuditEvent }} Past */

export const ORGANIZATION = "org_north";
const [MINUTE, DAY] = [60_000, 86_400_000];
const [ADA, BO, CHEN, DARA] = ["owner", "bo", "chen", "dara"].map((name) => `usr_north_${name}`);
const SURVEYS = {
  srv_checkout: [
    "Checkout feedback",
    "How easy was it to pay?",
    "What nearly stopped you?",
    "Would you order again?",
  ],
  srv_delivery: ["Delivery experience", "Did it arrive on time?", "How was the packaging?", "Anything else?"],
  srv_winter: ["Winter range ideas", "Which coat do you prefer?", "What is missing?", "What would you pay?"],
};

/**
 * The package has no way to set an entry's time, so the clock is changed during each call. Never do this to a real log.
 * @param {typeof import("../index.js")} audit
 * @param {Past[]} events
 */
export async function logHistory(audit, events) {
  // The masking rules hide a `userId`, which may be a respondent's. Here it is a colleague's.
  audit.configure({
    name: "example",
    getUserIp: true,
    includeIds: true,
    includePrevious: true,
    redact: { keep: ["members[*].userId"] },
  });
  const { now } = Date;
  const calls = events.map(({ time, event }) => {
    Date.now = () => time;
    try {
      return audit.auditLog(event);
    } finally {
      Date.now = now;
    }
  });
  await Promise.all(calls);
}

/**
 * @param {number} now
 * @returns {{ events: Past[], surveys: object[] }} The events oldest first, and the surveys as those leave them.
 */
export function makeHistory(now) {
  /** @type {Past[]} */
  const events = [];
  /** @type {Record<string, any>} */
  const things = {};
  let [time, seed] = [now - (now % DAY) - 28 * DAY + 540 * MINUTE, 7];
  const random = (/** @type {number} */ below) => (seed = (seed * 48_271) % 2_147_483_647) % below;

  /** @type {(actor: string, action: string, type: string, id: string, more?: object) => void} */
  const log = (actor, action, type, id, more) => {
    time += (2 + random(12)) * MINUTE + random(MINUTE);
    const who = {
      id: actor,
      type: /** @type {"api" | "user"} */ (actor.startsWith("key_") ? "api" : "user"),
    };
    const ipAddress = `198.51.100.${20 + [ADA, BO, CHEN, DARA].indexOf(actor)}`;
    events.push({
      time,
      event: { actor: who, action, target: { id, type }, organizationId: ORGANIZATION, ipAddress, ...more },
    });
  };
  /** @type {(actor: string, type: string, id: string, fields: object) => void} */
  const create = (actor, type, id, fields) =>
    log(actor, "created", type, id, { newObject: (things[id] = { id, ...fields }) });
  /** @type {(actor: string, type: string, id: string, edit: (thing: any) => unknown, more?: object) => void} */
  const update = (actor, type, id, edit, more) => {
    const oldObject = things[id];
    edit((things[id] = structuredClone(oldObject)));
    log(actor, "updated", type, id, { oldObject, newObject: things[id], ...more });
  };
  const failure = { status: "failure", eventId: "5d0c7f1e-8a42-4b7e-9c36-2f61d4e0a9b3" };
  const guess = { status: "failure", ipAddress: "203.0.113.200" };
  const failSignIn = () => log("owner@north.example", "signedIn", "user", ADA, guess);
  // What belongs to no organisation is on the accounts tab.
  const personal = { organizationId: undefined };

  create(ADA, "team", "team_support", {
    members: [CHEN, BO].map((userId) => ({ userId, role: "contributor" })),
  });
  create(ADA, "webhook", "hook_alerts", { url: "https://chat.example/hooks/alerts", secret: "first" });
  for (const [id, [title, ...headlines]] of Object.entries({
    ...SURVEYS,
    srv_summer: ["Summer sale poll"],
  })) {
    const questions = headlines.map((headline, index) => ({ id: `q_${id.slice(4)}_${index}`, headline }));
    create(CHEN, "survey", id, {
      organizationId: ORGANIZATION,
      title,
      questions,
      status: "draft",
      notify: "",
    });
  }

  for (let ago = 27; ago >= 1; ago--) {
    time = now - (now % DAY) - ago * DAY + 480 * MINUTE;
    const isWeekend = new Date(time).getUTCDay() % 6 === 0;
    // Someone guesses at the owner's password.
    for (let tries = ago === 9 ? 7 : Number(ago % 6 === 1); tries > 0; tries--) failSignIn();
    if (ago === 9) log("bo@north.example", "signedIn", "user", BO, { ...guess, ...personal });
    if (ago === 8) log(BO, "passwordReset", "user", BO, personal);
    for (let visits = isWeekend ? random(2) : 2 + random(5); visits > 0; visits--) {
      const [user, id] = [[ADA, BO, CHEN, DARA][random(4)], Object.keys(SURVEYS)[random(3)]];
      log(user, "signedIn", "user", user);
      const turn = random(3);
      if (turn === 0) update(user, "survey", id, ({ questions }) => questions.unshift(questions.pop()));
      if (turn === 1)
        update(
          user,
          "survey",
          id,
          (it) => (it.status = it.status === "inProgress" ? "paused" : "inProgress"),
        );
    }
    if (!isWeekend)
      log("key_warehouse", "exported", "survey", "srv_delivery", { apiUrl: "/api/v1/responses?limit=500" });
  }

  time = Math.max(time, now - 100 * MINUTE);
  const helping = { impersonatorId: "usr_helpdesk_sam", context: { reason: "Ticket 4182: alerts stopped" } };
  update(BO, "webhook", "hook_alerts", (hook) => (hook.secret = "second"), helping);
  log(CHEN, "deleted", "survey", "srv_summer", { oldObject: things.srv_summer });
  update(ADA, "team", "team_support", ({ members }) =>
    members.splice(0, 1, { userId: DARA, role: "contributor" }),
  );
  log(DARA, "deleted", "survey", "srv_checkout", failure);
  update(CHEN, "survey", "srv_winter", (survey) => {
    survey.title = "Winter range 2.0";
    survey.questions.shift();
    survey.questions.push({ id: "q_winter_3", headline: "Which colours would you wear?" });
  });
  failSignIn();
  update(ADA, "team", "team_support", ({ members }) => (members[1].role = "admin"));
  return {
    events: events.filter((past) => past.time < now),
    surveys: Object.keys(SURVEYS).map((id) => things[id]),
  };
}
