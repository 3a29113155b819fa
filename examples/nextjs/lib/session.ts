import { createHmac, timingSafeEqual } from "node:crypto";
import { type AuditContext, clientIp } from "formbricks-audit-log/next";
import { cookies, headers } from "next/headers";
import { redirect } from "next/navigation";

export interface User {
  id: string;
  email: string;
  organizationId: string;
  timeZone: string;
}

export const DEMO_PASSWORD = "demo";
export const USERS: User[] = [
  {
    id: "usr_north_owner",
    email: "owner@north.example",
    organizationId: "org_north",
    timeZone: "Europe/London",
  },
  {
    id: "usr_south_owner",
    email: "owner@south.example",
    organizationId: "org_south",
    timeZone: "Australia/Sydney",
  },
];

const COOKIE = "session";

export async function startSession(user: User) {
  (await cookies()).set(COOKIE, token(user), { httpOnly: true, sameSite: "lax" });
}

export async function endSession() {
  (await cookies()).delete(COOKIE);
}

export async function currentUser() {
  const given = Buffer.from((await cookies()).get(COOKIE)?.value ?? "");
  return USERS.find((user) => given.length === 64 && timingSafeEqual(given, Buffer.from(token(user))));
}

export async function requireUser() {
  return (await currentUser()) ?? redirect("/sign-in");
}

/** As `requireUser`, and tells the audit entry who is acting. */
export async function requireActor(audit: AuditContext) {
  const user = await currentUser();
  await identify(audit, user?.id ?? "unknown", user);
  return user ?? redirect("/sign-in");
}

export async function identify(audit: AuditContext, id: string, user?: User) {
  audit.actor = { id, type: "user" };
  audit.organizationId = user?.organizationId;
  const request = await headers();
  audit.ipAddress = clientIp(request, Number(process.env.TRUSTED_HOPS ?? 0));
  audit.context = { userAgent: request.get("user-agent") };
}

function token(user: User) {
  const secret = process.env.SESSION_SECRET;
  if (!secret) throw new Error("SESSION_SECRET is not set");
  return createHmac("sha256", secret).update(user.id).digest("hex");
}
