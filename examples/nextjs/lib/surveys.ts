// A file stands in for the database, so that several instances on one machine see the same surveys.
import { randomUUID } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { notFound } from "next/navigation";
import type { User } from "./session";

export const STATUSES = ["draft", "inProgress", "paused"] as const;

export interface Survey {
  id: string;
  organizationId: string;
  title: string;
  questions: { id: string; headline: string }[];
  status: (typeof STATUSES)[number];
  notify: string;
}

export function listSurveys(user: Pick<User, "organizationId">) {
  return readAll().filter((survey) => survey.organizationId === user.organizationId);
}

export function getSurvey(user: User, id: string) {
  return listSurveys(user).find((survey) => survey.id === id) ?? notFound();
}

export function saveSurvey(survey: Survey) {
  writeAll([survey, ...readAll().filter(({ id }) => id !== survey.id)]);
  return survey;
}

export function removeSurvey(survey: Survey) {
  writeAll(readAll().filter(({ id }) => id !== survey.id));
}

/** A line keeps its question's id if it was only moved, or reworded where it stood. */
export function readQuestions(text: string, { questions }: Survey) {
  const headlines = [...new Set(text.split("\n").map((line) => line.trim()))].filter(Boolean);
  return headlines.map((headline, index) => {
    const reworded = headlines.includes(questions[index]?.headline) ? undefined : questions[index];
    const old = questions.find((question) => question.headline === headline) ?? reworded;
    return { id: old?.id ?? `q_${randomUUID().slice(0, 8)}`, headline };
  });
}

function file() {
  if (!process.env.SURVEYS_FILE) throw new Error("SURVEYS_FILE is not set");
  return process.env.SURVEYS_FILE;
}

function readAll(): Survey[] {
  if (!existsSync(/* turbopackIgnore: true */ file())) return [];
  return JSON.parse(readFileSync(/* turbopackIgnore: true */ file(), "utf8"));
}

function writeAll(surveys: Survey[]) {
  writeFileSync(`${file()}.${process.pid}`, JSON.stringify(surveys));
  renameSync(`${file()}.${process.pid}`, file());
}
