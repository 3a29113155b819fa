"use server";
import { randomUUID } from "node:crypto";
import { withAudit } from "formbricks-audit-log/next";
import { redirect } from "next/navigation";
import { DEMO_PASSWORD, USERS, endSession, identify, requireActor, startSession } from "@/lib/session";
import { STATUSES, getSurvey, readQuestions, removeSurvey, saveSurvey } from "@/lib/surveys";

const field = (form: FormData, name: string) => String(form.get(name) ?? "").trim();

const options = {
  // An action is a success only if it calls audit.done(), whether it then returns, redirects or throws.
  requireDone: "always" as const,
  // The audit entry of a failure carries the same eventId.
  onFailure: (error: unknown, eventId: string) => console.error(`action failed, eventId ${eventId}:`, error),
};

export const signIn = withAudit(
  { action: "signedIn", targetType: "user", ...options },
  async (audit, form: FormData) => {
    const email = field(form, "email").toLowerCase();
    const user = USERS.find((user) => user.email === email);
    audit.targetId = user?.id;
    if (!user || field(form, "password") !== DEMO_PASSWORD) {
      // An address is logged as its pseudonym, so attempts can be followed without storing it.
      await identify(audit, email, user);
      redirect("/sign-in?failed");
    }
    await identify(audit, user.id, user);
    await startSession(user);
    audit.done();
    redirect("/");
  },
);

export const signOut = withAudit(
  { action: "userSignedOut", targetType: "user", ...options },
  async (audit) => {
    audit.targetId = (await requireActor(audit)).id;
    await endSession();
    audit.done();
    redirect("/sign-in");
  },
);

export const createSurvey = withAudit(
  { action: "created", targetType: "survey", ...options },
  async (audit, form: FormData) => {
    const { organizationId } = await requireActor(audit);
    const id = `srv_${randomUUID().slice(0, 8)}`;
    audit.targetId = id;
    audit.newObject = saveSurvey({
      id,
      organizationId,
      title: field(form, "title"),
      questions: [],
      status: "draft",
      notify: "",
    });
    audit.done();
    redirect(`/surveys/${id}`);
  },
);

export const updateSurvey = withAudit(
  { action: "updated", targetType: "survey", ...options },
  async (audit, form: FormData) => {
    audit.targetId = field(form, "id");
    const survey = getSurvey(await requireActor(audit), audit.targetId);
    audit.oldObject = survey;
    audit.newObject = saveSurvey({
      ...survey,
      title: field(form, "title"),
      questions: readQuestions(field(form, "questions"), survey),
      status: STATUSES.find((status) => status === field(form, "status")) ?? survey.status,
      notify: field(form, "notify"),
    });
    audit.done();
    redirect("/");
  },
);

export const deleteSurvey = withAudit(
  { action: "deleted", targetType: "survey", ...options },
  async (audit, form: FormData) => {
    audit.targetId = field(form, "id");
    const survey = getSurvey(await requireActor(audit), audit.targetId);
    audit.oldObject = survey;
    removeSurvey(survey);
    audit.done();
    redirect("/");
  },
);
