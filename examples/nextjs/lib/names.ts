import directory from "./directory.json";
import { listSurveys } from "./surveys";

/** Today's names of one organisation's people and things. A real app would select only the ids asked for. */
export function namesIn(organizationId: string) {
  const names = new Map<string, string>(Object.entries(directory[organizationId as keyof typeof directory]));
  for (const { id, title, questions } of listSurveys({ organizationId })) {
    names.set(id, title);
    for (const question of questions) names.set(question.id, question.headline);
  }
  return names;
}
