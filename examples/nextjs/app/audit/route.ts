import { createAuditPage } from "formbricks-audit-log/next";
import { redirect } from "next/navigation";
import { membersOf, namesIn } from "@/lib/names";
import { currentUser } from "@/lib/session";

export const GET = createAuditPage({
  async authorize() {
    const { id, organizationId, timeZone } = (await currentUser()) ?? redirect("/sign-in");
    return { organizationId, timeZone, viewer: { id, type: "user" } };
  },
  members: ({ organizationId }) => membersOf(organizationId),
  names: (_ids, { organizationId }) => namesIn(organizationId),
  back: { href: "/", label: "Surveys" },
});
