import { createAuditRoute } from "formbricks-audit-log/next";
import { currentUser } from "@/lib/session";

export const GET = createAuditRoute({
  async authorize() {
    const user = await currentUser();
    return user && { organizationId: user.organizationId, viewer: { id: user.id, type: "user" } };
  },
});
