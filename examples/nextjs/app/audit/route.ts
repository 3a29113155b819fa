import { createAuditPage } from "formbricks-audit-log/next";
import { redirect } from "next/navigation";
import { namesIn } from "@/lib/names";
import { currentUser } from "@/lib/session";

export const GET = createAuditPage({
  authorize: async () => (await currentUser())?.organizationId ?? redirect("/sign-in"),
  names: (_ids, { organizationId }) => namesIn(organizationId),
  back: { href: "/", label: "Surveys" },
});
