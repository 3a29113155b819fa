import directory from "./directory.json";
import members from "./members.json";
import { listSurveys } from "./surveys";

/** The owner sees these people's sign-ins, so a real app lists only those who have accepted their invitation. */
export function membersOf(organizationId: string) {
  return members[organizationId as keyof typeof members];
}

/** Today's names of one organisation's people and things. A real app would select only the ids asked for. */
export function namesIn(organizationId: string) {
  const names = new Map<string, string>(Object.entries(directory[organizationId as keyof typeof directory]));
  for (const { id, title, questions } of listSurveys({ organizationId })) {
    names.set(id, title);
    for (const question of questions) names.set(question.id, question.headline);
  }
  return names;
}
