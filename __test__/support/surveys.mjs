// Surveys of our own in Formbricks' shape. FORMBRICKS_DATA names a folder with real ones, which are not ours to ship.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { cuid } from "./corpus-parts.mjs";

export const DATA = process.env.FORMBRICKS_DATA;

const text = (words) => ({ default: words });

export function block(number) {
  const choices = ["Daily", "Weekly", "Never"].map((label) => ({ id: cuid(), label: text(label) }));
  const element = {
    id: cuid(),
    type: "multipleChoiceSingle",
    headline: text(`How often do you cycle, part ${number}?`),
    required: true,
    choices,
  };
  const jump = { id: cuid(), actions: [{ id: cuid(), objective: "jumpToBlock", target: cuid() }] };
  return { id: cuid(), name: `Part ${number}`, elements: [element], logic: [jump], buttonLabel: text("On") };
}

export function survey(size) {
  const blocks = Array.from({ length: size }, (_, number) => block(number));
  return { id: cuid(), name: `Cycling ${size}`, createdBy: cuid(), status: "draft", pin: null, blocks };
}

export const surveys = DATA
  ? JSON.parse(readFileSync(join(DATA, "templates.json"), "utf8"))
  : [3, 4, 7].map(survey);
